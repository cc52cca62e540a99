// Paths for vendors' certificates. Unlike `verifyPath`, an anchor need not be a root, and a format may excuse a
// known flaw. The rules for a finished path are those of RFC 5280 all the same.
import { bytesEqual } from '@rootline/codec';
import { assertStrongKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import {
  assertSignedBy,
  Budget,
  type Certificate,
  checkPath,
  type ExtendedKeyUsage,
  isSameName,
  quoteName,
} from '@rootline/x509';
import type { AnchorSet, Trust } from './attestation.ts';
import { refusal } from './refusals.ts';
import type { X5c } from './statement.ts';

const MAX_PATH_LENGTH = 8;
const MAX_SIGNATURES = 24;

export const NO_START = { notBefore: new Date('0001-01-01T00:00:00Z') };
export const NO_END = { notAfter: new Date('9999-12-31T23:59:59Z') };

/** What a certificate is taken to say, in place of what it does. */
export type Excuse = Partial<
  Pick<Certificate, 'notBefore' | 'notAfter' | 'isCa' | 'keyUsage' | 'pathLength'>
>;

export interface ChainRules {
  readonly anchors: AnchorSet;
  readonly usage?: ExtendedKeyUsage;
  /** Called once the signatures of `path` hold. Link 0 is the leaf. */
  readonly excuse?: (path: readonly Certificate[], link: number) => Excuse;
}

/** From the leaf to an anchor of the format, as the operator gave it. */
export function verifyChain(
  [leaf, ...offered]: X5c,
  rules: ChainRules,
  trust: Trust,
  now: Date,
): Certificate[] {
  const anchors = trust.anchors[rules.anchors] ?? [];
  const untrusted = (reason: string): PkiError =>
    refusal('UNTRUSTED', `the chain reaches no trust anchor for ${rules.anchors}: ${reason}`);
  if (Number.isNaN(now.getTime())) throw untrusted('the time to check at is not a date');
  if (anchors.length === 0) throw untrusted('there is none');
  const others = [...offered, ...(trust.intermediates ?? [])];
  let signatures = 0;
  let failure = { score: -1, reason: '' };

  /** Of all failures, the one that came furthest is reported. */
  function note(score: number, reason: string): void {
    if (score > failure.score) failure = { score, reason };
  }

  function passes(score: number, check: () => void): boolean {
    try {
      check();
      return true;
    } catch (error) {
      if (!(error instanceof PkiError)) throw error;
      note(score, error.message);
      return false;
    }
  }

  function finish(path: Certificate[]): Certificate[] | undefined {
    const check = (): void => {
      const excused = path.map((certificate, link) => ({ ...certificate, ...rules.excuse?.(path, link) }));
      checkPath(excused, { at: now, usage: rules.usage }, new Budget());
    };
    return passes(Infinity, check) ? path : undefined;
  }

  function extend(path: Certificate[], top: Certificate): Certificate[] | undefined {
    for (const issuer of issuersOf(top, anchors, others)) {
      if (path.some(({ der }) => bytesEqual(der, issuer.der))) continue;
      if (path.length === MAX_PATH_LENGTH || ++signatures > MAX_SIGNATURES)
        throw untrusted(
          `the search exceeds the limit of ${MAX_PATH_LENGTH} links or ${MAX_SIGNATURES} signatures`,
        );
      const isSigned = passes(2 * path.length + 1, () => {
        assertStrongKey(issuer.publicKey);
        assertSignedBy(top, issuer, 'CERTIFICATE_SIGNATURE_INVALID');
      });
      const longer = [...path, issuer];
      const found = isSigned && (anchors.includes(issuer) ? finish(longer) : extend(longer, issuer));
      if (found) return found;
    }
    note(2 * path.length, `it ends at the issuer ${quoteName(top.issuer.text)}`);
    return undefined;
  }

  // A pinned leaf must be the very same: anyone can put its key into a certificate that claims more.
  const path = anchors.some(({ der }) => bytesEqual(der, leaf.der)) ? finish([leaf]) : extend([leaf], leaf);
  if (!path) throw untrusted(failure.reason);
  return path;
}

/**
 * An anchor stands in for any certificate of its key, since vendors reissue their roots. Such a copy is never a link
 * of its own, or the sender could choose which certificate stands below the root.
 */
function issuersOf(
  { issuer }: Certificate,
  anchors: readonly Certificate[],
  others: readonly Certificate[],
): Certificate[] {
  const isNamed = ({ subject }: Certificate): boolean => isSameName(subject, issuer);
  const named = others.filter(isNamed);
  const hasKeyOf = (list: readonly Certificate[], { spki }: Certificate): boolean =>
    list.some((one) => bytesEqual(one.spki, spki));
  return [
    ...anchors.filter((anchor) => isNamed(anchor) || hasKeyOf(named, anchor)),
    ...named.filter((other) => !hasKeyOf(anchors, other)),
  ];
}
