import { bytesEqual } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { hasKind, PkiError } from '@rootline/errors';
import { embeddedScts, loggedTbs, logId, parseSct, verifySct } from '@rootline/tlog';
import type { Certificate } from '@rootline/x509';
import { CERTIFICATES } from '../reading/records.ts';
import type { VerifiedTree } from '../reading/verified-tree.ts';
import type { Issuer } from './chains.ts';
import { Flaw } from './flaw.ts';

type Promised = ReturnType<typeof verifySct> & { readonly tree: VerifiedTree };

const SCT_VERSION_1 = 0;

const broken = (flaw: string, entries: string[] = []): Flaw =>
  new Flaw(flaw, { kind: 'sct-invalid', basis: 'signed', entries });

/** A foreign CA can write anything into its certificates, so there only a valid SCT says anything of the log. */
function ifValid<Value>(issuer: Issuer, read: () => Value[]): Value[] {
  try {
    return read();
  } catch (error) {
    if (!hasKind(error, 'invalid')) throw error;
    if (issuer.authority) throw broken(`its embedded SCT does not verify: ${error.message}`);
    return [];
  }
}

function promisesIn(certificate: Certificate, issuer: Issuer, trees: readonly VerifiedTree[]): Promised[] {
  return ifValid(issuer, () => embeddedScts(certificate)).flatMap((bytes) =>
    ifValid(issuer, () => {
      // RFC 6962 §3.3: a version that is not understood is skipped.
      if (bytes[0] !== SCT_VERSION_1) return [];
      const sct = parseSct(bytes);
      const tree = trees.find(({ head }) => bytesEqual(logId(head.tree.ecdsa), sct.logId));
      if (!tree) return [];
      const issuerKeyHash = sha256(issuer.certificate.spki);
      const entry = { type: 'precertificate', issuerKeyHash, tbs: loggedTbs(certificate.der) } as const;
      // Its time is part of the leaf hash, and is checked with that entry.
      return [{ ...verifySct(sct, entry, tree.head.tree.ecdsa, new Date(sct.timestamp)), tree }];
    }),
  );
}

/** Each SCT by one of `trees` must name the place of its precertificate. `home` holds the certificate. */
export async function assertSctsKept(
  certificate: Certificate,
  issuer: Issuer,
  home: VerifiedTree,
  trees: readonly VerifiedTree[],
): Promise<void> {
  for (const { tree, index, leafHash } of promisesIn(certificate, issuer, trees)) {
    const { size, tree: trusted } = tree.head;
    if (index === undefined) throw broken('its embedded SCT names no place in the tree');
    const promise = `its embedded SCT promises entry ${index} of ${trusted.name}`;
    if (index >= size) {
      if (tree === home) throw broken(`${promise}, which does not exist`);
      throw new PkiError(
        'AUDIT_CHECKPOINT_BEHIND',
        `an SCT names entry ${index} of ${trusted.name}, which is served at size ${size}`,
      );
    }
    if (bytesEqual(await tree.leafHash(index), leafHash)) continue;
    const { entries, start } = await tree.batch(CERTIFICATES, index);
    const there = entries.slice(index - start, index - start + 1).map(CERTIFICATES.encode);
    throw broken(
      `${promise}, which is another`,
      await Promise.all(there.map((record) => tree.proofFile(index, record))),
    );
  }
}
