// What has survived outside a backup. None of it is trusted here: the CA checks its own signatures.
import { glob, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { MAX_CRL_BYTES } from '@rootline/audit';
import { codeOf, PkiError } from '@rootline/errors';
import { type EventEntry, parseDataTile, parseEntryBundle, parseEventEntry } from '@rootline/tlog';
import { readCertificates, readCrls } from '@rootline/x509';
import { labelOf, readInput } from '../input/files.ts';
import { CLOCK_SKEW_MS } from './manifest.ts';

export type Evidence =
  | { readonly certificate: Uint8Array }
  | { readonly crl: Uint8Array }
  | { readonly event: EventEntry };

const MAX_TILE_BYTES = 32 * 1024 * 1024;
/** The log's clock dates its entries, and the database's a backup. */
const CLOCK_MARGIN_MS = 3_600_000;

function orNone<Item>(read: () => Item[]): Item[] {
  try {
    return read();
  } catch (error) {
    if (
      ['CERTIFICATE_FILE_INVALID', 'CRL_FILE_INVALID'].includes(codeOf(error) ?? '') &&
      !/limit/.test(String(error))
    )
      return [];
    throw error;
  }
}

function evidenceIn(file: Uint8Array): Evidence[] {
  const found = [
    ...orNone(() => readCertificates(file)).map(({ der }) => ({ certificate: der })),
    ...orNone(() => readCrls(file)).map(({ der }) => ({ crl: der })),
  ];
  if (found.length === 0) throw new PkiError('CRL_FILE_INVALID', 'it holds no CRL and no certificate');
  return found;
}

async function* filesIn(directory: string, pattern: string): AsyncGenerator<string> {
  for await (const entry of glob(pattern, { cwd: directory, withFileTypes: true }))
    if (!entry.isDirectory() && !entry.name.endsWith('.tmp')) yield join(entry.parentPath, entry.name);
}

/** Otherwise a wrong directory would look like one in which nothing has happened since. */
async function isExport(directory: string): Promise<boolean> {
  const trees = await Array.fromAsync(glob('log/*/tile/{data,entries}', { cwd: directory }));
  return trees.length > 0;
}

/** A partial tile repeats the start of a wider one, and so may give an entry twice. */
async function* evidenceInExport(directory: string, since: Date): AsyncGenerator<Evidence> {
  const read = <Value>(file: string, parse: (bytes: Uint8Array) => Value): Promise<Value> =>
    readInput(file, parse, file, MAX_TILE_BYTES);
  for await (const file of filesIn(directory, 'log/*/tile/data/**')) {
    for (const entry of await read(file, parseDataTile)) {
      if (entry.type === 'certificate' && entry.timestamp >= since.getTime() - CLOCK_MARGIN_MS)
        yield { certificate: entry.certificate };
    }
  }
  for await (const file of filesIn(directory, 'crl/*/*.crl')) yield* await read(file, evidenceIn);
  for await (const file of filesIn(directory, 'log/*/tile/entries/**')) {
    const events = await read(file, (bytes) => parseEntryBundle(bytes).map(parseEventEntry));
    // Not by its own time: an act may begin before the backup and commit after it.
    yield* events
      .filter(({ loggedAt }) => loggedAt > since.getTime() - CLOCK_SKEW_MS)
      .map((event) => ({ event }));
  }
}

/** Reads the single files at once, so that a wrong one is refused before anything has changed. */
export async function openEvidence(
  paths: readonly string[],
): Promise<(since: Date) => AsyncGenerator<Evidence>> {
  const exports: string[] = [];
  const singles: Evidence[] = [];
  for (const path of paths) {
    if (!(await stat(path).catch(() => undefined))?.isDirectory())
      singles.push(...(await readInput(path, evidenceIn, labelOf(path), MAX_CRL_BYTES)));
    else if (await isExport(path)) exports.push(path);
    else
      throw new PkiError(
        'FILE_UNREADABLE',
        `${path} is not the directory of a \`rootline log export\`; name that, or single files`,
      );
  }
  return async function* (since) {
    // Certificates first, so that their revocations find them.
    yield* singles.filter((one) => 'certificate' in one);
    for (const directory of exports) yield* evidenceInExport(directory, since);
    yield* singles.filter((one) => 'crl' in one);
  };
}
