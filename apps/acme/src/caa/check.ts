import { PkiError } from '@rootline/errors';
import { lookUp } from '../challenges/dns-lookup.ts';
import type { Ask } from '../challenges/name-servers.ts';
import type { Proof } from '../challenges/proof.ts';
import { caaObjection } from './decision.ts';

export interface CaaOptions {
  readonly ask: Ask;
  readonly identities: readonly string[];
}

/**
 * RFC 8659 §3: the first record set on the way to the root decides. The climb is that of the name
 * itself, never of an alias. A failed lookup rejects, since the set it hid might have forbidden.
 */
export async function checkCaa(
  { type, identifier, isWildcard, accountUrl }: Omit<Proof, 'token' | 'thumbprint'>,
  { ask, identities }: CaaOptions,
  signal: AbortSignal,
): Promise<void> {
  if (identifier.type !== 'dns' || identities.length === 0) return;
  for (const labels = identifier.value.split('.'); labels.length > 0; labels.shift()) {
    const name = labels.join('.');
    const { records, aliases, source } = await lookUp(ask, { name, type: 'CAA' }, signal);
    if (records.length === 0) continue;

    const objection = caaObjection(records, { identities, isWildcard, accountUrl, method: type });
    if (objection === undefined) return;
    const target = aliases.at(-1);
    const owner = target === undefined ? name : `${target} (the CNAME target of ${name})`;
    throw new PkiError(
      'CAA_FORBIDS',
      `the CAA records of ${owner} at ${source} forbid a certificate for ${isWildcard ? '*.' : ''}${identifier.value}: ${objection}`,
    );
  }
}
