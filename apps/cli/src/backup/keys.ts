// Backups are age files (c2sp.org/age), so that they also open without Rootline.
import { Decrypter, Encrypter, generateHybridIdentity, identityToRecipient } from 'age-encryption';
import { decodeText } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { misuse, type OutputFlags } from '../actions.ts';
import { readInput, readSecret } from '../input/files.ts';
import { printMessage, printResult } from '../output.ts';
import { writeNewFile } from './new-file.ts';

export interface EncryptionFlags {
  readonly recipient?: readonly string[];
  readonly passphraseFile?: string;
}

export interface DecryptionFlags {
  readonly identity?: string;
  readonly passphraseFile?: string;
}

const PUBLIC_KEY = /^age1[\da-z]+$/i;
const PRIVATE_KEY = /AGE-SECRET-KEY-[\dA-Z-]+/gi;
const SHORT_PASSPHRASE = 16;

// The library's own messages may quote the key.
const invalid = (flaw: string): PkiError => new PkiError('BACKUP_KEY_INVALID', flaw);

/** As it would be typed again years later: an editor shows none of these differences. */
const asTyped = (passphrase: string): string => passphrase.normalize('NFC').replaceAll('\u00a0', ' ').trim();

export function recipientsIn(text: string): string[] {
  if (text.match(PRIVATE_KEY))
    throw invalid('that is a private key; give its public key, which begins with age1');
  const uncommented = text.replace(/^[ \t]*#.*/gm, '');
  // The age command takes these, so whoever listed one counts on it.
  if (/\bssh-(ed25519|rsa) /.test(uncommented))
    throw invalid('it holds an SSH key, to which no backup is encrypted; keep only age keys');
  const keys = uncommented.match(/\bage1[\da-z]+/gi);
  if (!keys) throw invalid('it holds no age public key; make one with `rootline backup-key`');
  return keys.map((key) => key.toLowerCase());
}

function identitiesIn(text: string): string[] {
  const keys = text.match(PRIVATE_KEY);
  if (!keys) throw invalid('it holds no age private key; give the file that `rootline backup-key` wrote');
  return keys.map((key) => key.toUpperCase());
}

function readRecipients(given: string): Promise<string[]> {
  if (PUBLIC_KEY.test(given) || given.match(PRIVATE_KEY)) return Promise.resolve(recipientsIn(given));
  return readInput(given, (bytes) => recipientsIn(decodeText(bytes)));
}

export async function encrypterOf({ recipient = [], passphraseFile }: EncryptionFlags): Promise<Encrypter> {
  if (recipient.length > 0 === (passphraseFile !== undefined))
    throw misuse('a backup is always encrypted; give either --recipient or --passphrase-file');
  const encrypter = new Encrypter();
  if (passphraseFile !== undefined) {
    const passphrase = asTyped(await readSecret('--passphrase-file', passphraseFile));
    if (passphrase.length < SHORT_PASSPHRASE)
      printMessage('The passphrase is short, and whoever gets the backup can try guesses without limit.');
    encrypter.setPassphrase(passphrase);
  }
  const keys: string[] = [];
  for (const given of recipient) keys.push(...(await readRecipients(given)));
  for (const key of new Set(keys)) {
    try {
      encrypter.addRecipient(key);
    } catch {
      throw invalid(
        `the public key ${key.slice(0, 20)}... is damaged or of an unknown kind; copy all of it again`,
      );
    }
  }
  if (keys.some((key) => !/^age1(tag)?pq1/.test(key)))
    printMessage('A recipient is not post-quantum; `rootline backup-key` makes one that is.');
  return encrypter;
}

export async function decrypterOf({ identity, passphraseFile }: DecryptionFlags): Promise<Decrypter> {
  if ((identity === undefined) === (passphraseFile === undefined))
    throw misuse('give either --identity or --passphrase-file, as the backup was encrypted');
  const decrypter = new Decrypter();
  if (passphraseFile !== undefined) {
    const given = await readSecret('--passphrase-file', passphraseFile);
    // The age command encrypts under the passphrase as it is.
    for (const passphrase of new Set([asTyped(given), given])) decrypter.addPassphrase(passphrase);
  }
  if (identity === undefined) return decrypter;
  const add = (bytes: Uint8Array): void => {
    for (const key of identitiesIn(decodeText(bytes))) {
      try {
        decrypter.addIdentity(key);
      } catch {
        throw invalid('a key in it is damaged; copy all of it again');
      }
    }
  };
  await readInput(identity, add, 'the file of --identity');
  return decrypter;
}

export async function generateKey({ out, json }: OutputFlags & { out: string }): Promise<void> {
  const identity = await generateHybridIdentity();
  const recipient = await identityToRecipient(identity);
  await writeNewFile(out, [Buffer.from(`# public key: ${recipient}\n${identity}\n`)]);
  printResult(json, { file: out, recipient }, recipient);
}
