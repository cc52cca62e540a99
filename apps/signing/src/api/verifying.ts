import { fromBase64, toBase64, toHex } from '@rootline/codec';
import { CaService, LogService } from '@rootline/contracts';
import type { Output, Parsed } from '@rootline/contracts/api';
import type { PublicKey } from '@rootline/crypto';
import { codeOf, PkiError } from '@rootline/errors';
import type { ServiceContext } from '@rootline/host';
import { importPublicKey } from '@rootline/hybrid';
import {
  isExcused,
  parseCompactJws,
  parseCoseSign1,
  type ParsedToken,
  primaryDigest,
  toBundle,
  type VerifiedBundle,
  verifyBundle,
} from '@rootline/signatures';
import type { Trust } from '@rootline/tlog';
import { revokedKey } from '../accounts/certificates.ts';
import { assertPurpose } from '../accounts/team-keys.ts';
import type { Operations, Teams } from '../teams.ts';

/** What trust.json holds. */
async function currentTrust(context: ServiceContext): Promise<Trust> {
  const [{ roots }, { trees }] = await Promise.all([
    context.client(CaService).listRoots({}),
    context.client(LogService).listTrees({}),
  ]);
  return {
    roots: roots.map(({ hierarchy, certificate }) => ({ hierarchy, der: certificate })),
    trees: trees.map(({ name, kind, frozen, origin, ecdsaPublicKey, mlDsaPublicKey }) => ({
      ...{ name, frozen, origin, kind: kind as 'certificates' | 'events' },
      ...{ ecdsa: importPublicKey(ecdsaPublicKey), mlDsa: importPublicKey(mlDsaPublicKey) },
    })),
  };
}

/** Each link is asked after: a leaf that was revoked harmlessly keeps that reason when its issuer is compromised. */
async function assertNotRevoked(context: ServiceContext, { path, inclusion }: VerifiedBundle): Promise<void> {
  for (const [link, { serial }] of path.slice(0, -1).entries()) {
    const { revocation } = await context.client(CaService).getCertificate({ serial: toHex(serial) });
    if (!revocation) continue;
    const { reason, revokedAt } = revocation;
    if (isExcused({ reason, revokedAt: new Date(revokedAt) }, new Date(inclusion.loggedAt))) continue;
    const whose = link === 0 ? "the signer's" : "an issuer's";
    throw new PkiError('BUNDLE_REVOKED', `${whose} certificate was revoked at ${revokedAt} (${reason})`);
  }
}

function checkOf({ format, signed, payload = '' }: Parsed<'verifyPayload'>): Pick<ParsedToken, 'verify'> {
  if (format === 'jws') return parseCompactJws(signed);
  if (format === 'cose') return parseCoseSign1(fromBase64(signed));
  const [message, signature] = [fromBase64(payload), fromBase64(signed)];
  return {
    verify(key: PublicKey) {
      if (!key.verify(message, signature))
        throw new PkiError('SIGNATURE_INVALID', 'the signature does not verify');
      return message;
    },
  };
}

export function verifyingOperations({
  context,
  accounts,
  keys,
  certificates,
}: Teams): Operations<'verifyBundle' | 'verifyPayload'> {
  return {
    async verifyBundle({ input: { bundle, digests, account, key } }) {
      const trust = await currentTrust(context);
      const verified = verifyBundle(toBundle(bundle), {
        trust,
        digests,
        signer: account === undefined ? undefined : { account, key },
      });
      const { id, signer, actor, subject, algorithm, postQuantum, inclusion } = verified;
      await assertNotRevoked(context, verified);
      return {
        ...{
          id,
          ...signer,
          actor,
          format: 'bundle',
          count: 1,
          createdAt: new Date(inclusion.loggedAt).toISOString(),
          postQuantum,
        },
        ...{ artifactName: subject.name, artifactDigest: primaryDigest(subject.digest) },
        algorithm: algorithm as Output<'verifyBundle'>['algorithm'],
      };
    },

    async verifyPayload({ principal, account, key, input }) {
      await accounts.get(principal, account);
      const [latest, check] = [await keys.latest(account, key), checkOf(input)];
      assertPurpose(latest, 'signing');
      for (let version = latest.version; version > 0; version--) {
        const candidate = await keys.open(latest, version);
        try {
          const payload = toBase64(check.verify(candidate.publicKey));
          // Nothing dates such a signature, so any revocation ends it.
          if (await certificates.isRevoked(candidate)) throw revokedKey(candidate);
          return { version, payload };
        } catch (error) {
          if (codeOf(error) !== 'SIGNATURE_INVALID') throw error;
        }
      }
      throw new PkiError('SIGNATURE_INVALID', `no version of the key ${key} made this signature`);
    },
  };
}
