import { randomBytes } from 'node:crypto';
import { Decrypter, Encrypter, generateX25519Identity, identityToRecipient } from 'age-encryption';
import * as fc from 'fast-check';
import { packTar } from 'modern-tar';
import { PkiError } from '@rootline/errors';
import { expect, it } from 'vitest';
import { openArchive, PART_BYTES, sealArchive } from './archive.ts';

const identity = await generateX25519Identity();
const encrypter = new Encrypter();
encrypter.addRecipient(await identityToRecipient(identity));

const SECRET = '5e'.repeat(32);
const manifestOf = (count: number) => ({
  format: 1 as const,
  takenAt: '2027-01-04T10:00:00.000Z',
  masterKey: { fingerprint: 'ab', secret: SECRET },
  migrations: {},
  tables: Array.from({ length: count }, (_, at) => ({ schema: 'ca', name: `t${at}`, columns: ['c'] })),
});

async function seal(tables: (Iterable<Uint8Array> | AsyncIterable<Uint8Array>)[]) {
  const manifest = manifestOf(tables.length);
  const source = tables.map((chunks, at) => ({
    table: manifest.tables[at]!,
    data: ReadableStream.from(chunks),
  }));
  return Buffer.concat(await Array.fromAsync(await sealArchive(encrypter, manifest, source)));
}

async function open(file: Uint8Array, key = identity, chunkSize = 50_000) {
  const decrypter = new Decrypter();
  decrypter.addIdentity(key);
  const chunks = Array.from({ length: Math.ceil(file.length / chunkSize) }, (_, at) =>
    file.subarray(at * chunkSize, (at + 1) * chunkSize),
  );
  const contents = [];
  for await (const { data } of (await openArchive(decrypter, ReadableStream.from(chunks))).tables)
    contents.push(Buffer.concat(await Array.fromAsync(data)));
  return contents;
}

const codeOf = (work: Promise<unknown>) =>
  work.then(
    () => 'opened',
    (error) => error.code ?? error,
  );

it('gives back any tables, however they are cut into chunks', async () => {
  const tables = fc.array(fc.array(fc.uint8Array({ maxLength: 700 }), { maxLength: 4 }), { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(tables, fc.integer({ min: 7, max: 5000 }), async (given, chunkSize) => {
      expect(await open(await seal(given), identity, chunkSize)).toEqual(
        given.map((chunks) => Buffer.concat(chunks)),
      );
    }),
    { numRuns: 25 },
  );
});

it('gives back tables that end at and around the end of a part', async () => {
  const given = [PART_BYTES, PART_BYTES + 1].map((size) => randomBytes(size));
  const opened = await open(await seal(given.map((bytes) => [bytes.subarray(0, 9), bytes.subarray(9)])));
  expect(opened.map((bytes, at) => bytes.equals(given[at]!))).toEqual([true, true]);
});

it('refuses any cut, any changed bit and anything added', async () => {
  const file = await seal([[randomBytes(140_000)], [randomBytes(10)]]);
  const position = fc.oneof(
    fc.nat(300),
    fc.nat(file.length - 1),
    fc.integer({ min: file.length - 40, max: file.length - 1 }),
  );
  await fc.assert(
    fc.asyncProperty(position, fc.nat(7), async (at, bit) => {
      expect(await codeOf(open(file.subarray(0, at)))).toBe('BACKUP_INVALID');
      expect(await codeOf(open(file.with(at, file[at]! ^ (1 << bit))))).toMatch(
        /^BACKUP_(INVALID|KEY_WRONG)$/,
      );
    }),
    { numRuns: 40 },
  );
  expect(await codeOf(open(Buffer.concat([file, Buffer.from('\n')])))).toBe('BACKUP_INVALID');
});

it('tells a wrong key from a wrong file', async () => {
  expect(await codeOf(open(await seal([]), await generateX25519Identity()))).toBe('BACKUP_KEY_WRONG');
  await expect(open(randomBytes(100_000))).rejects.toThrow(/is not a backup/);
});

it('fails with the error of a table that cannot be read', async () => {
  function* failing() {
    yield randomBytes(10);
    throw new PkiError('DATABASE_UNAVAILABLE', 'gone');
  }
  expect(await codeOf(seal([failing()]))).toBe('DATABASE_UNAVAILABLE');
});

it.each([
  ['a newer format', { 'manifest.json': '{"format":2}' }, /format version 2/],
  ['a manifest that is not JSON', { 'manifest.json': `{"secret": ${SECRET}` }, /not JSON/],
  [
    'a table name that is not one',
    { 'manifest.json': JSON.stringify(manifestOf(1)).replace('t0', '../x') },
    /not Rootline's/,
  ],
  ['another archive', { 'notes.txt': 'x' }, /lacks manifest.json/],
  ['a missing table', { 'manifest.json': JSON.stringify(manifestOf(1)) }, /lacks ca\/t0/],
  [
    'a part that is too large',
    { 'manifest.json': JSON.stringify(manifestOf(1)), 'ca/t0/00000000': 'x'.repeat(PART_BYTES + 1) },
    /lacks ca\/t0/,
  ],
  [
    'an unlisted member',
    { 'manifest.json': JSON.stringify(manifestOf(0)), more: 'x' },
    /more than its manifest/,
  ],
])('refuses %s, and quotes no secret', async (_, members, message) => {
  const tar = await packTar(
    Object.entries(members).map(([name, body]) => ({ header: { name, size: body.length }, body })),
  );
  const error = await open(await encrypter.encrypt(tar)).catch((failure) => failure);
  expect(error.message).toMatch(message);
  expect(error.message).not.toContain('5e5e');
});
