import { hkdfSync } from 'node:crypto';
import { fromHex, toHex } from '@rootline/codec';
import { ALGORITHMS, type PublicKey, readSpki } from '@rootline/crypto';

/** Numbers from 0x8001 are Rootline's own. */
export const KEY_TYPES = {
  'ecdsa-p256': { number: 1 },
  'ecdsa-p384': { number: 2 },
  ed25519: { number: 3 },
  'ml-dsa-65': { number: 0x8001 },
  'ml-dsa-87': { number: 0x8002 },
  'mldsa65-ecdsa-p256': { number: 0x8003 },
  'mldsa87-ecdsa-p384': { number: 0x8004 },
} as const;

export type KeyType = keyof typeof KEY_TYPES;

export const KEY_TYPE_NAMES = Object.keys(KEY_TYPES) as KeyType[];

const ID_SALT = fromHex(
  'dbdbaebc8020da9ff0dd5a24c83aa5a54286dfc263031e329b4da148430659fe62cdb5b7e1e00fc680306711eb444af77209359496fcff1db9520ba51c7b29ea',
);

/** An EC point is without its leading 04. */
export function rawPublicKey({ algorithm, spki }: PublicKey): Uint8Array {
  return readSpki(spki).key.subarray(ALGORITHMS[algorithm].family === 'ecdsa' ? 1 : 0);
}

/** The CDI ID of the Open Profile, in lower-case hexadecimal. */
export function diceId(key: PublicKey): string {
  const id = new Uint8Array(hkdfSync('sha512', rawPublicKey(key), ID_SALT, 'ID', 20));
  return toHex(id.with(0, (id[0] ?? 0) & 0x7f));
}
