import type { Registration } from '@rootline/attestation';
import { PkiError } from '@rootline/errors';
import type { Config } from '@rootline/platform';

/** The format that the inventory and the rules know every security key by. Its statement's is the claim `fmt`. */
export const SECURITY_KEY = 'webauthn';

type Policy = Config['deviceSecurityKeys'];

/** Conveyance is only a wish to the browser, so it is the type that holds the browser to it. */
const TYPES = {
  none: ['none', 'self', 'basic', 'attca', 'anonca'],
  indirect: ['basic', 'attca', 'anonca'],
  direct: ['basic', 'attca', 'anonca'],
  enterprise: ['basic', 'attca'],
};

export function assertKeyPolicy(
  { conveyance, types, aaguids, attachment }: Policy,
  key: Pick<Registration, 'type' | 'claims' | 'attachment'>,
): void {
  const refuse = (flaw: string): PkiError => new PkiError('SECURITY_KEY_REFUSED', `the security key ${flaw}`);
  const allowed: readonly string[] = types ?? TYPES[conveyance];
  if (!allowed.includes(key.type))
    throw refuse(`has the attestation type ${key.type}, and not ${allowed.join(' or ')}`);
  // The AAGUID that a key states is a claim only if its vendor vouches for it.
  const { aaguid } = key.claims;
  if (aaguids) {
    if (typeof aaguid !== 'string') throw refuse('has no AAGUID that a vendor vouches for');
    if (!aaguids.includes(aaguid)) throw refuse(`has the AAGUID ${aaguid}, which is not allowed`);
  }
  if (attachment && key.attachment !== attachment)
    throw refuse(`is attached as ${key.attachment ?? 'nothing stated'}, and not as ${attachment}`);
}
