// Rules that hold for every provider of AcmeBackendService: the CA, and the ACME plugin.
import { createHmac, timingSafeEqual } from 'node:crypto';
import { PkiError } from '@rootline/errors';
import { type BindAccountRequest, Standing } from './generated/rootline/ca/v1/acme_pb.ts';

const HASHES = new Map([256, 384, 512].map((bits) => [`HS${bits}`, `sha${bits}`]));

/** RFC 8555 §7.3.4. */
export function isBoundBy(
  { algorithm, signingInput, mac }: Pick<BindAccountRequest, 'algorithm' | 'signingInput' | 'mac'>,
  secret: Uint8Array,
): boolean {
  const hash = HASHES.get(algorithm);
  const expected = hash === undefined ? undefined : createHmac(hash, secret).update(signingInput).digest();
  return expected?.length === mac.length && timingSafeEqual(expected, mac);
}

export function unboundAccount(): PkiError {
  return new PkiError(
    'EXTERNAL_KEY_REQUIRED',
    'this account has no external binding; register a new one with an external account key',
  );
}

/** A compromise may block the key for all of its names, so control of some names is not enough to claim one. */
export function assertMayClaim(reason: string, standing: Standing): void {
  if (reason === 'keyCompromise' && standing !== Standing.KEY && standing !== Standing.ORDER)
    throw new PkiError(
      'REASON_FORBIDDEN',
      "keyCompromise takes the certificate's key, or the account that ordered it; give another reason",
    );
}
