import { createReadStream } from 'node:fs';
import { toPem } from '@rootline/codec';
import { type ErrorCode, PkiError } from '@rootline/errors';
import { describeFileError } from '@rootline/platform/files';
import { parseSecretLine } from '@rootline/platform/secret-line';
import { type Certificate, readCertificates } from '@rootline/x509';
import { misuse } from '../actions.ts';

export const MAX_FILE_BYTES = 8 * 1024 * 1024;

const REMEDIES: Partial<Record<ErrorCode, string>> = {
  CSR_FILE_INVALID: 'give one CSR, such as `rootline csr create` makes',
  CERTIFICATE_FILE_INVALID: 'check that it is the right file',
  CRL_FILE_INVALID: 'check that it is the right file',
  PEM_MALFORMED: 'copy the whole file again',
  KEY_PASSPHRASE_WRONG: 'check --passphrase-file',
};

let isStdinRead = false;

/** What stands in place of a file's name may be its content, such as a private key. */
export function labelOf(file: string): string {
  if (file === '-') return 'standard input';
  return /-----|\n|^M[\w+/=]{59,}$/.test(file) ? 'the file given' : file;
}

export function claimStdin(): void {
  if (isStdinRead) throw misuse('"-" is given twice, but standard input can be read only once; name a file');
  isStdinRead = true;
}

export function unreadable(label: string, error: unknown): PkiError {
  return new PkiError(
    'FILE_UNREADABLE',
    `cannot read ${label} (${describeFileError(error)}); check the path`,
  );
}

export async function readBytes(file: string, limit: number, label = labelOf(file)): Promise<Uint8Array> {
  if (file === '-') claimStdin();
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of (file === '-'
      ? process.stdin
      : createReadStream(file)) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      if ((size += chunk.length) > limit) break;
    }
  } catch (error) {
    throw unreadable(label, error);
  }
  if (size > limit) {
    throw new PkiError(
      'FILE_TOO_LARGE',
      `${label} exceeds the limit of ${limit} bytes; check that it is the right file`,
    );
  }
  // Not a Buffer, whose `slice` would share memory with a copy that is later wiped.
  return new Uint8Array(Buffer.concat(chunks));
}

/** Reads a file, or standard input for `-`, and puts its name before whatever `parse` refuses. */
export async function readInput<Value>(
  file: string,
  parse: (bytes: Uint8Array) => Value | Promise<Value>,
  label = labelOf(file),
  limit = MAX_FILE_BYTES,
): Promise<Value> {
  const bytes = await readBytes(file, limit, label);
  try {
    return await parse(bytes);
  } catch (error) {
    if (!(error instanceof PkiError)) throw error;
    const remedy = error.message.includes(';') ? undefined : REMEDIES[error.code];
    throw new PkiError(error.code, `${label}: ${error.message}${remedy ? `; ${remedy}` : ''}`);
  }
}

export async function readEach<Item>(
  files: readonly string[],
  parse: (bytes: Uint8Array) => Item[],
): Promise<Item[]> {
  const items: Item[] = [];
  for (const file of files) items.push(...(await readInput(file, parse)));
  return items;
}

export function readCertificateFiles(files: readonly string[]): Promise<Certificate[]> {
  return readEach(files, readCertificates);
}

/** Written anew, so that nothing else in their files is ever sent. */
export function certificatesToPem(certificates: readonly Certificate[]): string {
  return certificates.map(({ der }) => toPem('CERTIFICATE', der)).join('');
}

/** Messages name the flag, in case its value is the secret itself. */
export function readSecret(flag: string, file: string, label = `the file of ${flag}`): Promise<string> {
  return readInput(file, parseSecretLine, label);
}
