import { randomBytes } from 'node:crypto';
import { utf8 } from '@rootline/codec';
import { assertLabel, type Caller } from '@rootline/contracts';
import { deriveKey, seal, unseal } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import type { Queryable } from '@rootline/store';
import type { MasterKey } from '../master-key/unlock.ts';

export type DeriveSecret = (caller: Caller, label: string) => Promise<Uint8Array>;

/** For secrets that must be checked again later, such as MAC keys: a copy of the database then holds none. */
export function secretDeriver(database: Queryable, { sealingKey, generation }: MasterKey): DeriveSecret {
  async function openSeed(caller: Caller): Promise<Uint8Array> {
    const associatedData = utf8(JSON.stringify(['rootline seed v1', caller]));
    const [row] = await database.query<{ sealed: Uint8Array }>(
      `INSERT INTO signing.seeds AS seed (caller, sealed_seed, master_key_generation) VALUES ($1, $2, $3)
       ON CONFLICT (caller) DO UPDATE SET caller = seed.caller RETURNING sealed_seed AS sealed`,
      [caller, seal(sealingKey, randomBytes(32), associatedData), generation],
    );
    try {
      return unseal(sealingKey, (row as { sealed: Uint8Array }).sealed, associatedData);
    } catch (cause) {
      throw new PkiError('KEY_DAMAGED', `the stored seed of ${caller} was altered or damaged`, { cause });
    }
  }

  const seeds = new Map<Caller, Uint8Array>();
  return async (caller, label) => {
    assertLabel('label', label);
    const seed = seeds.get(caller) ?? (await openSeed(caller));
    seeds.set(caller, seed);
    return deriveKey(seed, label);
  };
}
