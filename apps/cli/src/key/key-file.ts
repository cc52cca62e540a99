import { lstat, readFile } from 'node:fs/promises';
import { bytesEqual, toPem } from '@rootline/codec';
import type { PrivateKey, PublicKey } from '@rootline/crypto';
import { codeOf, PkiError } from '@rootline/errors';
import { encryptPrivateKey, readPrivateKeys } from '@rootline/hybrid';
import { writeDurably, writing } from '@rootline/platform/files';
import { misuse } from '../actions.ts';
import { readInput } from '../input/files.ts';
import { spellingsOf } from './passphrase.ts';

const taken = (file: string): PkiError =>
  new PkiError('FILE_EXISTS', `${file} exists, and a key file is never overwritten; choose another name`);

export function readKeyFile(file: string, passphrase: string | undefined): Promise<PrivateKey[]> {
  return readInput(file, (bytes) => readKeys(bytes, passphrase));
}

export async function readKeys(
  bytes: Uint8Array,
  passphrase: string | undefined,
  remedy = 'give --passphrase-file',
): Promise<PrivateKey[]> {
  let failure: unknown;
  for (const spelling of passphrase === undefined ? [undefined] : spellingsOf(passphrase)) {
    try {
      return await readPrivateKeys(bytes, spelling);
    } catch (error) {
      failure = error;
      if (codeOf(error) !== 'KEY_PASSPHRASE_WRONG') break;
    }
  }
  if (codeOf(failure) !== 'KEY_PASSPHRASE_NEEDED') throw failure;
  throw new PkiError('KEY_PASSPHRASE_NEEDED', `the private key is encrypted; ${remedy}`);
}

export function keyOf(certified: PublicKey, keys: readonly PrivateKey[], holder: string): PrivateKey {
  const key = keys.find(({ publicKey }) => bytesEqual(publicKey.spki, certified.spki));
  if (key) return key;
  throw new PkiError(
    'KEY_MISMATCH',
    `it lacks the ${certified.algorithm} key of ${holder}; give that key's file`,
  );
}

export async function encodeKeys(keys: readonly PrivateKey[], passphrase?: string): Promise<string> {
  const blocks = keys.map(async (key) =>
    passphrase === undefined
      ? toPem('PRIVATE KEY', key.exportPkcs8())
      : toPem('ENCRYPTED PRIVATE KEY', await encryptPrivateKey(key, passphrase)),
  );
  return (await Promise.all(blocks)).join('');
}

export async function keyFileExists(file: string): Promise<boolean> {
  if (file === '-') throw misuse('a private key is never printed; name a file for it');
  return lstat(file).then(
    () => true,
    () => false,
  );
}

export async function assertFreeName(file: string): Promise<void> {
  if (await keyFileExists(file)) throw taken(file);
}

/** Durable once it resolves, and readable by its owner alone. */
export async function writeKeyFile(file: string, pem: string): Promise<void> {
  await assertFreeName(file);
  const written = await writing(file, async () => {
    await writeDurably(file, pem, { mode: 0o600, keepExisting: true });
    return readFile(file, 'utf8');
  });
  // Another process took the name in between.
  if (written !== pem) throw taken(file);
}
