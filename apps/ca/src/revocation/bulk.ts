import { assertLabel } from '@rootline/contracts';
import type { PublicKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import type { Authority } from '../authority.ts';
import { TERMS } from '../inventory/terms.ts';
import { holderOf } from '../issuers/key-import.ts';
import { fingerprintsOf } from './blocked-keys.ts';
import { revokeByKeys, revokeByTerm } from './marking.ts';
import type { Revocation } from './reasons.ts';

export type Selector = { readonly key: PublicKey } | { readonly owner: string } | { readonly issuer: string };

/** Otherwise the operator would be told that a key is dealt with while it goes on signing. */
async function assertNoCaKey(authority: Authority, fingerprints: readonly string[]): Promise<void> {
  const holder = await holderOf(authority, fingerprints);
  if (holder && holder.state !== 'revoked') {
    throw new PkiError(
      'ISSUER_IN_USE',
      `this is a key of ${holder.name}; replace that CA, and revoke its certificate by serial`,
    );
  }
}

/** Leaves only. If it is cut short, what it has revoked stands, and a repeat does the rest. */
export async function revokeInBulk(
  authority: Authority,
  selector: Selector,
  revocation: Revocation,
): Promise<number> {
  const { context, issuers, blockedKeys, profiles } = authority;
  if (!('key' in selector) && revocation.reason === 'keyCompromise') {
    throw new PkiError(
      'REQUEST_INVALID',
      'keyCompromise blocks keys, so it needs a serial or a key; for a whole issuer use cACompromise',
    );
  }
  if ('owner' in selector) assertLabel('owner', selector.owner);
  const fingerprints = 'key' in selector ? fingerprintsOf({ publicKey: selector.key }) : [];
  if ('key' in selector) await assertNoCaKey(authority, fingerprints);
  const term =
    'key' in selector
      ? TERMS.key(fingerprints[0] ?? '')
      : 'owner' in selector
        ? TERMS.owner(selector.owner)
        : TERMS.issuer((await issuers.named(selector.issuer)).name);
  await context.outbox.add(context.database, [
    administrativeAct(revocation.actor, 'certificates.revoke', term),
  ]);

  // Blocked first, so that none slips through between the two steps.
  if (revocation.reason === 'keyCompromise') await blockedKeys.add(fingerprints);
  const revoked = await ('key' in selector
    ? revokeByKeys(authority, fingerprints, revocation)
    : // Subscribers need Rootline's own HTTPS to replace what they have just lost.
      revokeByTerm(authority, term, revocation, { exceptProfile: profiles.server.name }));
  context.logger.info({ selector: term, ...revocation, revoked }, 'certificates revoked');
  return revoked;
}
