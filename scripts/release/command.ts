import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { messageOf } from '@rootline/errors';

/** In hexadecimal. An image's archive is too large to read at once. */
export async function digestOf(file: string, algorithm: 'sha256' | 'sha512'): Promise<string> {
  const hash = createHash(algorithm);
  await pipeline(createReadStream(file), hash);
  return hash.digest('hex');
}

/** Prints the whole document, or else only the cause. */
export async function printDocument(make: (args: string[]) => Promise<object>): Promise<void> {
  try {
    process.stdout.write(`${JSON.stringify(await make(process.argv.slice(2)), null, 2)}\n`);
  } catch (error) {
    process.stderr.write(`${messageOf(error)}\n`);
    process.exitCode = 1;
  }
}
