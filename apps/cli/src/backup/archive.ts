// Inside its encryption a backup is a tar archive: the manifest, then each table's copy in numbered parts,
// since a member's size must be known before its content.
import type { Decrypter, Encrypter } from 'age-encryption';
import { createTarDecoder, createTarPacker, type ParsedTarEntry } from 'modern-tar';
import { messageOf, PkiError } from '@rootline/errors';
import type { Table, TableCopy, TableSource } from '@rootline/store/backup';
import { damaged, type Manifest, parseManifest } from './manifest.ts';

const MANIFEST = 'manifest.json';
const AGE_HEADER = 'age-encryption.org/v1\n';
export const PART_BYTES = 4 * 1024 * 1024;

const partName = ({ schema, name }: Table, number: number): string =>
  `${schema}/${name}/${String(number).padStart(8, '0')}`;

async function* inParts(data: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let held: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of data) {
    held.push(chunk);
    if ((size += chunk.length) < PART_BYTES) continue;
    let rest = Buffer.concat(held);
    for (; rest.length >= PART_BYTES; rest = rest.subarray(PART_BYTES)) yield rest.subarray(0, PART_BYTES);
    [held, size] = [[rest], rest.length];
  }
  // Possibly empty: a table ends with its first part that is not full.
  yield Buffer.concat(held);
}

/** If a table cannot be read, the result fails before its last chunk, without which it does not decrypt. */
export function sealArchive(
  encrypter: Encrypter,
  manifest: Manifest,
  tables: TableSource,
): Promise<ReadableStream<Uint8Array>> {
  const { readable, controller } = createTarPacker();
  async function add(name: string, content: Uint8Array): Promise<void> {
    const header = { name, size: content.length, mode: 0o600, mtime: new Date(manifest.takenAt) };
    const writer = controller.add(header).getWriter();
    await writer.write(content);
    await writer.close();
  }
  async function pack(): Promise<void> {
    await add(MANIFEST, Buffer.from(JSON.stringify(manifest, null, 2)));
    for await (const { table, data } of tables) {
      let number = 0;
      for await (const part of inParts(data)) await add(partName(table, number++), part);
    }
    controller.finalize();
  }
  pack().catch((error: unknown) => controller.error(error));
  return encrypter.encrypt(readable);
}

async function* ageFile(input: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let start = '';
  for await (const chunk of input) {
    start += Buffer.from(chunk.subarray(0, AGE_HEADER.length - start.length)).toString('latin1');
    if (!AGE_HEADER.startsWith(start)) break;
    yield chunk;
  }
  if (start !== AGE_HEADER)
    throw new PkiError(
      'BACKUP_INVALID',
      'the file is not a backup; give the one that `rootline backup` wrote, unchanged',
    );
}

function explain(error: unknown): never {
  if (error instanceof PkiError) throw error;
  if (messageOf(error).startsWith('no identity matched'))
    throw new PkiError(
      'BACKUP_KEY_WRONG',
      'that key or passphrase does not open the backup; give the one that it was encrypted to',
    );
  throw damaged('the backup is damaged or cut short');
}

/** `tables` ends without an error only if the whole file is authentic. Each table must be read to its end. */
export async function openArchive(
  decrypter: Decrypter,
  input: AsyncIterable<Uint8Array>,
): Promise<{ manifest: Manifest; tables: TableSource }> {
  const plain = await decrypter.decrypt(ReadableStream.from(ageFile(input))).catch(explain);
  const members = plain.pipeThrough(createTarDecoder({ strict: true })).getReader();
  const next = async (): Promise<ParsedTarEntry | undefined> => (await members.read().catch(explain)).value;

  async function read(name: string): Promise<Uint8Array> {
    const member = await next();
    if (member?.header.name !== name || member.header.size > PART_BYTES)
      throw damaged(`the backup lacks ${name}`);
    return new Response(member.body).bytes().catch(explain);
  }
  async function* partsOf(table: Table): AsyncGenerator<Uint8Array> {
    for (let number = 0; ; number++) {
      const part = await read(partName(table, number));
      if (part.length > 0) yield part;
      if (part.length < PART_BYTES) return;
    }
  }
  const manifest = parseManifest(await read(MANIFEST));
  async function* tables(): AsyncGenerator<TableCopy> {
    for (const table of manifest.tables) yield { table, data: partsOf(table) };
    if (await next()) throw damaged('the backup holds more than its manifest lists');
  }
  return { manifest, tables: tables() };
}
