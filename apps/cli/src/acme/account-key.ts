import {
  assertStrongKey,
  isComposite,
  jwsAlgorithmOf,
  KEY_ALGORITHMS,
  type KeyAlgorithm,
  type PrivateKey,
} from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { generateKey } from '@rootline/hybrid';
import { misuse } from '../actions.ts';
import { pairKeys } from '../csr/create.ts';
import { parseChoice } from '../input/choices.ts';
import { readInput } from '../input/files.ts';
import { readKeys } from '../key/key-file.ts';
import type { AccountKeyFlags } from './flags.ts';

/** A key, the type of one to make, or no wish. */
export type KeyWish = PrivateKey | KeyAlgorithm | undefined;

export const ACCOUNT_TYPES = KEY_ALGORITHMS.filter((type) => !isComposite(type));

/** Renewal runs unattended, so there is no passphrase. */
export function readPlainKeys(bytes: Uint8Array): Promise<PrivateKey[]> {
  return readKeys(bytes, undefined, 'give a decrypted copy');
}

export function readAccountKey(file: string): Promise<PrivateKey> {
  return readInput(file, async (bytes) => {
    const keys = await readPlainKeys(bytes);
    if (pairKeys(keys).altSigner)
      throw new PkiError('KEY_FILE_INVALID', 'it holds two keys, and an account has one; keep one');
    const key = keys[0] as PrivateKey;
    jwsAlgorithmOf(key.publicKey);
    assertStrongKey(key.publicKey);
    return key;
  });
}

export async function readKeyWish({ accountType, accountKey }: AccountKeyFlags): Promise<KeyWish> {
  if (accountKey === undefined)
    return accountType === undefined ? undefined : parseChoice('--account-type', accountType, ACCOUNT_TYPES);
  if (accountType !== undefined)
    throw misuse('--account-key uses a key that exists; leave out --account-type');
  return readAccountKey(accountKey);
}

export async function keyFor(wish: KeyWish = 'ml-dsa-65'): Promise<PrivateKey> {
  return typeof wish === 'string' ? generateKey(wish) : wish;
}
