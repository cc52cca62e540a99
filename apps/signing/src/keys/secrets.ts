import { randomBytes } from 'node:crypto';
import { utf8 } from '@rootline/codec';
import { assertLabel, type Caller } from '@rootline/contracts';
import { deriveKey, seal, unseal } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import type { MasterKey, Reseal, Sealing } from '../master-key/master-key.ts';

export type DeriveSecret = (caller: Caller, label: string) => Promise<Uint8Array>;

interface SeedRow {
  readonly caller: string;
  readonly sealed: Uint8Array;
}

const associatedData = (caller: string): Uint8Array => utf8(JSON.stringify(['rootline seed v1', caller]));

function unsealSeed({ sealingKey }: Sealing, { caller, sealed }: SeedRow): Uint8Array {
  try {
    return unseal(sealingKey, sealed, associatedData(caller));
  } catch (cause) {
    throw new PkiError('KEY_DAMAGED', `the stored seed of ${caller} was altered or damaged`, { cause });
  }
}

/** For secrets that must be checked again later, such as MAC keys: a copy of the database then holds none. */
export function secretDeriver(masterKey: MasterKey): DeriveSecret {
  const openSeed = (caller: Caller): Promise<Uint8Array> =>
    masterKey.use(async (transaction, sealing) => {
      const [row] = await transaction.query<SeedRow>(
        `INSERT INTO signing.seeds AS seed (caller, sealed_seed, master_key_generation) VALUES ($1, $2, $3)
         ON CONFLICT (caller) DO UPDATE SET caller = seed.caller RETURNING caller, sealed_seed AS sealed`,
        [caller, seal(sealing.sealingKey, randomBytes(32), associatedData(caller)), sealing.generation],
      );
      return unsealSeed(sealing, row as SeedRow);
    });

  const seeds = new Map<Caller, Uint8Array>();
  return async (caller, label) => {
    assertLabel('label', label);
    const seed = seeds.get(caller) ?? (await openSeed(caller));
    seeds.set(caller, seed);
    return deriveKey(seed, label);
  };
}

export const resealSeeds: Reseal = async (transaction, from, to) => {
  for (const row of await transaction.query<SeedRow>(
    'SELECT caller, sealed_seed AS sealed FROM signing.seeds',
  )) {
    const seed = unsealSeed(from, row);
    const sealed = seal(to.sealingKey, seed, associatedData(row.caller));
    seed.fill(0);
    await transaction.query(
      'UPDATE signing.seeds SET sealed_seed = $2, master_key_generation = $3 WHERE caller = $1',
      [row.caller, sealed, to.generation],
    );
  }
};
