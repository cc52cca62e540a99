import { toHex, utf8 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { KeyServiceStandIn, startTestService } from '@rootline/host/testing';
import { startTestDatabase } from '@rootline/store/testing';
import {
  certificateEntryKey,
  encodeTileEntry,
  entryLeafHash,
  type EntryPlace,
  Frontier,
  type LogEntry,
  parseDataTile,
  rootFromTiles,
  verifyCheckpoint,
  verifyInclusion,
} from '@rootline/tlog';
import { array, assert, asyncProperty, boolean, constantFrom, nat, record } from 'fast-check';
import { afterAll, beforeEach, expect, it } from 'vitest';
import { transparencyLog } from '../index.ts';
import { PostgresTreeStorage } from './postgres-storage.ts';
import { type Sequenced, Sequencer } from './sequencer.ts';
import { Series } from './series.ts';
import type { TreeStorage } from './storage.ts';
import { hashTilesOf, readTile, type Tree } from './tree.ts';

const postgres = await startTestDatabase();
const { database } = postgres;
afterAll(() => postgres[Symbol.asyncDispose]());

const signing = new KeyServiceStandIn();
const { context } = await startTestService(transparencyLog, { database, peers: [signing.binding] });
const open = async () => (await Series.open(context, 'certificates')).active.tree;
const sql = (text: string) =>
  database.transaction(({ script }) => script(`SET LOCAL search_path = transparency_log; ${text}`));
const expireLease = () => sql("UPDATE trees SET lease_until = now() - interval '1 s'");
const DAMAGED = { code: 'LOG_STORAGE_DAMAGED' };

let tree: Tree;
let acknowledged: [number, Sequenced][];
async function reset() {
  await sql('DELETE FROM trees; DELETE FROM entries; DELETE FROM tile_hashes');
  signing.faultyKeys = undefined;
  tree = await open();
  acknowledged = [];
}
beforeEach(reset);

const writer = (name = 'a', storage = tree.storage, now = Date.now) =>
  new Sequencer({ ...tree, storage }, { writer: name, now, onCommit: () => undefined });
const entryOf = (id: number, { index, timestamp }: EntryPlace): LogEntry => ({
  type: 'certificate',
  certificate: utf8(`${id}`),
  index,
  timestamp,
  chainFingerprints: [],
});

async function append(sequencer: Sequencer, id: number) {
  const sequenced = await sequencer.append({
    duplicateKey: certificateEntryKey(utf8(`${id}`)),
    encode: (place) => ({
      record: encodeTileEntry(entryOf(id, place)),
      leafHash: entryLeafHash(entryOf(id, place)),
    }),
  });
  acknowledged.push([id, sequenced]);
  return sequenced;
}
const fill = (sequencer: Sequencer, count: number) =>
  Promise.all(Array.from({ length: count }, (_, id) => append(sequencer, id)));

/** The stored entries give the signed root, none is there twice, and every answer ever given still holds. */
async function checkLog() {
  const { size, root } = verifyCheckpoint((await tree.storage.head()).checkpoint, tree.keys);
  const entries: any[] = [];
  for (let index = 0; index * 256 < size; index++) {
    entries.push(
      ...parseDataTile(
        await readTile(tree, { level: 'data', index, width: Math.min(256, size - index * 256) }),
      ),
    );
  }
  const hashes = entries.map(entryLeafHash);
  const rootAt = (count: number) => toHex(Frontier.empty.extend(hashes.slice(0, count)).frontier.root);
  expect(rootAt(size)).toBe(toHex(root));
  expect(toHex(await rootFromTiles(size, hashTilesOf(tree)))).toBe(toHex(root));
  expect(entries.map(({ index }) => index)).toEqual([...entries.keys()]);
  expect(new Set(entries.map(({ certificate }) => toHex(certificate))).size).toBe(size);

  const heads = new Map<string, ReturnType<typeof verifyCheckpoint>>();
  for (const [id, { proof, ...place }] of acknowledged) {
    const leafHash = entryLeafHash(entryOf(id, place));
    expect(toHex(hashes[place.index]!)).toBe(toHex(leafHash));
    if (!proof) continue;
    const head = heads.get(proof.checkpoint) ?? verifyCheckpoint(proof.checkpoint, tree.keys);
    heads.set(proof.checkpoint, head);
    verifyInclusion({ ...head, index: place.index, leafHash, proof: proof.hashes });
  }
  for (const head of heads.values()) expect(toHex(head.root)).toBe(rootAt(head.size));
  return size;
}

type Around = (method: string, call: () => Promise<unknown>) => Promise<unknown>;
const intercepted = (around: Around): TreeStorage =>
  new Proxy(tree.storage, {
    get:
      (storage: any, method: string) =>
      (...args: unknown[]) =>
        around(method, () => storage[method](...args)),
  });

it('keeps every promise, whichever storage calls fail and however', async () => {
  const step = record({
    name: constantFrom('a', 'b'),
    ids: array(nat(30), { minLength: 1, maxLength: 4 }),
    failing: constantFrom('none', 'takeOver', 'tile', 'find', 'commit', 'commit', 'release'),
    isWritten: boolean(),
    before: constantFrom('nothing', 'expire', 'expire', 'crash', 'stop'),
  });
  await assert(
    asyncProperty(array(step, { minLength: 6, maxLength: 12 }), async (steps) => {
      await reset();
      let fault = { failing: 'none', isWritten: false };
      const storage = intercepted(async (method, call) => {
        if (method !== fault.failing) return call();
        if (fault.isWritten) await call();
        throw new PkiError('DATABASE_UNAVAILABLE', 'injected');
      });
      const tolerate = (error: PkiError) =>
        expect(['DATABASE_UNAVAILABLE', 'LOG_NOT_WRITER']).toContain(error.code);
      const writers = { a: writer('a', storage), b: writer('b', storage) };
      for (const { name, ids, before, ...rest } of steps) {
        fault = rest;
        if (before === 'expire') await expireLease();
        if (before === 'crash') writers[name] = writer(name, storage);
        if (before === 'stop') await writers[name].stop().catch(tolerate);
        await Promise.all(ids.map((id) => append(writers[name], id).catch(tolerate)));
        await checkLog();
      }
      fault = { failing: 'none', isWritten: false };
      await expireLease();
      await fill(writers.a, 32);
      expect(await checkLog()).toBe(32);
    }),
    { numRuns: 25 },
  );
});

it('refuses a second writer until the first lets go', async () => {
  const [a, b] = [writer('a'), writer('b')];
  await append(a, 0);
  await sql("UPDATE trees SET lease_until = now() + interval '29 s'");
  await expect(append(b, 1)).rejects.toMatchObject({ code: 'LOG_NOT_WRITER' });
  await a.stop();
  await append(b, 1);
  expect(await checkLog()).toBe(2);
});

it('takes a lease that was written before the clock was set back', async () => {
  await append(writer('a'), 0);
  await sql("UPDATE trees SET lease_until = now() + interval '1 h'");
  expect(await append(writer('b'), 1)).toMatchObject({ index: 1 });
});

it.each([
  ['has appended', () => append(writer('b'), 1), 1],
  ['has only taken over', () => tree.storage.takeOver('b'), 0],
])('fences a writer that paused before its commit while another %s', async (_, meanwhile, size) => {
  const paused = intercepted(async (method, call) => {
    if (method === 'commit') await expireLease().then(meanwhile as () => Promise<unknown>);
    return call();
  });
  await expect(append(writer('a', paused), 0)).rejects.toMatchObject({ code: 'LOG_NOT_WRITER' });
  expect(await checkLog()).toBe(size);
});

it('dates each head after the last, and waits for a clock that is behind', async () => {
  let now = (await tree.storage.head()).timestamp;
  const sequencer = writer('a', tree.storage, () => now);
  expect((await append(sequencer, 0)).timestamp).toBe(now + 1);
  now -= 1000;
  await expect(append(sequencer, 1)).rejects.toMatchObject({ code: 'LOG_CLOCK_BEHIND' });
  now += 2000;
  expect(await append(sequencer, 1)).toMatchObject({ index: 1, timestamp: now });
});

it.each(['ecdsa', 'ml-dsa'])('stores no checkpoint with a bad %s signature', async (half) => {
  signing.faultyKeys = half;
  await expect(append(writer(), 0)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  expect(await checkLog()).toBe(0);
});

it('grows tiles above level 0, across a restart', async () => {
  await fill(writer(), 512);
  await fill(writer(), 800);
  expect(await checkLog()).toBe(800);
  expect(await tree.storage.tile({ level: 1, index: 0, width: 3 })).toHaveLength(96);
  expect(await tree.storage.tile({ level: 1, index: 0, width: 4 })).toBeUndefined();
});

it.each([
  [260, 'UPDATE entries SET leaf_hash = sha256(leaf_hash) WHERE index = 258'],
  [260, 'UPDATE tile_hashes SET hash = sha256(hash)'],
  [260, 'DELETE FROM tile_hashes'],
  [3, "UPDATE entries SET leaf_hash = '' WHERE index = 1"],
  [3, 'UPDATE entries SET record = set_byte(record, 13, 0) WHERE index = 1'],
  [3, 'UPDATE entries SET record = substring(record from 2)'],
  [3, 'DELETE FROM entries WHERE index = 2'],
  [3, 'UPDATE trees SET size = 2'],
  [3, 'UPDATE trees SET timestamp = timestamp - 1'],
  [3, "UPDATE trees SET checkpoint = replace(checkpoint, E'\\n3\\n', E'\\n2\\n'), size = 2"],
  [3, "INSERT INTO entries SELECT tree, 3, timestamp, '', leaf_hash, record FROM entries LIMIT 1"],
  [255, "INSERT INTO tile_hashes VALUES ('certificates', 1, 0, '')"],
  [
    256,
    'UPDATE entries SET (record, leaf_hash) = (SELECT record, leaf_hash FROM entries WHERE index = 0) WHERE index = 9',
  ],
])('commits nothing on %i entries after %s', async (size, damage) => {
  await fill(writer(), size);
  await sql(damage);
  const head = await tree.storage.head();
  await expect(append(writer(), 1000)).rejects.toMatchObject(DAMAGED);
  expect(await tree.storage.head()).toEqual(head);
});

it.each([0, 1, 2])(
  'stops when an old copy is restored under it and gains %i other entries',
  async (others) => {
    const sequencer = writer();
    await append(sequencer, 0);
    const old = await tree.storage.head();
    await append(sequencer, 1);
    await sql(
      `DELETE FROM entries WHERE index > 0; UPDATE trees SET size = 1, timestamp = ${old.timestamp}, checkpoint = $$${old.checkpoint}$$`,
    );
    for (let id = 0; id < others; id++) await append(writer(), 100 + id);
    await expect(append(sequencer, 2)).rejects.toMatchObject(DAMAGED);
    await expect(sequencer.refresh()).rejects.toMatchObject(DAMAGED);
  },
);

it('starts no new tree over the entries of a lost one', async () => {
  await append(writer(), 0);
  await sql('DELETE FROM trees');
  await expect(open()).rejects.toMatchObject(DAMAGED);
  await expect(tree.storage.head()).rejects.toMatchObject(DAMAGED);
});

it.each([0, 60])(
  'reads a grown tree by index, after preparing its statements on %i entries',
  async (size) => {
    await sql('TRUNCATE entries, tile_hashes');
    await fill(writer(), size);
    if (size > 0) await sql('ANALYZE entries, tile_hashes');
    const rowsRead = await database.transaction(async (transaction) => {
      const storage = new PostgresTreeStorage(transaction, 'certificates');
      const total = async () =>
        (
          await transaction.query<any>(
            "SELECT sum(seq_tup_read + idx_tup_fetch)::int AS n FROM pg_stat_xact_user_tables WHERE schemaname = 'transparency_log'",
          )
        )[0].n;
      async function read() {
        const before = await total();
        await storage.find([utf8('absent')]);
        for (const level of ['data', 0, 1] as const) await storage.tile({ level, index: 1, width: 10 });
        return (await total()) - before;
      }
      await read();
      await transaction.script(`
      INSERT INTO transparency_log.entries SELECT 'certificates', n, 0, int4send(n), '', '' FROM generate_series(${size}, 9999) n;
      INSERT INTO transparency_log.tile_hashes SELECT 'certificates', 1, n, '' FROM generate_series(0, 9999) n`);
      return read();
    });
    expect(rowsRead).toBe(30);
  },
);

it.each([
  ['at once', 0, 'DELETE FROM entries WHERE index = 2'],
  ['at once', 0, 'UPDATE entries SET leaf_hash = sha256(leaf_hash) WHERE index = 2'],
  ['at once', 0, 'UPDATE trees SET size = 2'],
  ['at once', 0, "UPDATE trees SET checkpoint = replace(checkpoint, E'\\n3\\n', E'\\n2\\n')"],
  ['within a minute', 60_000, 'UPDATE entries SET record = set_byte(record, 13, 0) WHERE index = 0'],
])('stops a running writer %s (%i ms) after %s', async (_, later, damage) => {
  let ahead = 0;
  const sequencer = writer('a', tree.storage, () => Date.now() + ahead);
  await fill(sequencer, 3);
  await sql(damage);
  const before = await tree.storage.head();
  ahead = later;
  for (const id of [7, 8]) await expect(append(sequencer, id)).rejects.toMatchObject(DAMAGED);
  expect(await tree.storage.head()).toEqual(before);
});
