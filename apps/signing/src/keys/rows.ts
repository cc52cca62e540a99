import { toHex, utf8 } from '@rootline/codec';
import { type KeyAlgorithm, seal, unseal } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import type { Reseal, Sealing } from '../master-key/master-key.ts';

/** Sealing binds these, so write access to the database cannot rename a key, add a caller, move it or let it leave. */
export interface KeyFacts {
  readonly name: string;
  readonly algorithm: KeyAlgorithm;
  readonly callers: readonly string[];
  readonly publicKey: Uint8Array;
  readonly exportable: boolean;
  readonly places: readonly string[];
}

export interface KeyRow extends KeyFacts {
  readonly sealed: Uint8Array;
}

export const SELECT_KEYS = `SELECT name, algorithm, callers, public_key AS "publicKey", exportable, places,
  sealed_private_key AS sealed FROM signing.keys`;

/** Sealed in place of a destroyed key. Its public key is still given out, so its facts must stay authenticated. */
export const DESTROYED = new Uint8Array();

const RESEAL_BATCH = 256;

function associatedData({ name, algorithm, callers, publicKey, exportable, places }: KeyFacts): Uint8Array {
  return utf8(
    JSON.stringify(['rootline key v1', name, algorithm, callers, toHex(publicKey), exportable, places]),
  );
}

/** Wipes `secret`. */
export function sealKey({ sealingKey }: Sealing, facts: KeyFacts, secret: Uint8Array): Uint8Array {
  const sealed = seal(sealingKey, secret, associatedData(facts));
  secret.fill(0);
  return sealed;
}

/** Undefined for a key that was destroyed. */
export function unsealKey({ sealingKey }: Sealing, row: KeyRow): Uint8Array | undefined {
  try {
    const secret = unseal(sealingKey, row.sealed, associatedData(row));
    return secret.length > 0 ? secret : undefined;
  } catch (cause) {
    throw new PkiError('KEY_DAMAGED', `the stored key ${row.name} was altered or damaged`, { cause });
  }
}

export const resealKeys: Reseal = async (transaction, from, to) => {
  for (let after = ''; ;) {
    const rows = await transaction.query<KeyRow>(`${SELECT_KEYS} WHERE name > $1 ORDER BY name LIMIT $2`, [
      after,
      RESEAL_BATCH,
    ]);
    const last = rows.at(-1);
    if (!last) return;
    const sealed = rows.map((row) => sealKey(to, row, unsealKey(from, row) ?? DESTROYED));
    await transaction.query(
      `UPDATE signing.keys AS key SET sealed_private_key = resealed.sealed, master_key_generation = $3
       FROM unnest($1::text[], $2::bytea[]) AS resealed (name, sealed) WHERE key.name = resealed.name`,
      [rows.map(({ name }) => name), sealed, to.generation],
    );
    after = last.name;
  }
};
