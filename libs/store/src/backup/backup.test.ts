import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PkiError } from '@rootline/errors';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { Database } from '../database.ts';
import { migrate } from '../migrations.ts';
import { startTestDatabase } from '../testing.ts';
import { AS_THE_RESTORE, Destination, handOver, successorOf, takeSnapshot } from './index.ts';

const home = mkdtempSync(join(tmpdir(), 'rootline-test-'));
const server = await startTestDatabase({ fsync: 'off' });
afterAll(async () => {
  await server[Symbol.asyncDispose]();
  rmSync(home, { recursive: true });
});

function schemaWith(name: string, ...migrations: string[]) {
  const directory = join(home, `${name}${migrations.length}`);
  mkdirSync(directory);
  migrations.forEach((sql, at) => writeFileSync(join(directory, `000${at + 1}_step.sql`), sql));
  const sets = [{ component: name, directory: pathToFileURL(`${directory}/`) }];
  return { name, migrations: sets, transient: ['jobs', 'parents.lease'] };
}

const FIRST = `
  CREATE TABLE parents (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, lease text);
  CREATE TABLE children (parent bigint NOT NULL REFERENCES parents, note text, data bytea);
  CREATE TABLE jobs (name text);
  CREATE UNLOGGED TABLE nonces (nonce text)`;
const [one, two] = [schemaWith('one', FIRST), schemaWith('two', FIRST)];
const schemas = [one, two];
const newer = [
  schemaWith(
    'one',
    FIRST,
    `ALTER TABLE children ADD COLUMN loud text; UPDATE children SET loud = upper(note)`,
  ),
  two,
];
const NOTE = "it's\t\\N\r\n\u{1f512}";
const refusal = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

let databases = 0;
async function newDatabase() {
  const name = `d${databases++}`;
  await server.database.query(`CREATE DATABASE ${name}`);
  const url = server.url.replace('/postgres?', `/${name}?`);
  const database = await Database.connect(url);
  onTestFinished(() => database.close());
  return { url, database, start: (schema = one) => migrate(database, schema.name, schema.migrations) };
}

async function installed(definitions = schemas) {
  const site = await newDatabase();
  for (const schema of definitions) await site.start(schema);
  await site.database.query(`INSERT INTO one.parents (lease) VALUES ('mine'), ('mine')`);
  await site.database.query('INSERT INTO one.children (parent, note, data) VALUES (2, $1, $2)', [
    NOTE,
    Buffer.of(0, 255),
  ]);
  await site.database.query(
    `WITH job AS (INSERT INTO one.jobs VALUES ('j')) INSERT INTO one.nonces VALUES ('n')`,
  );
  return site;
}

async function backUp(
  url: string,
  { definitions = schemas, meanwhile = async (): Promise<unknown> => undefined } = {},
) {
  await using snapshot = await takeSnapshot(url, definitions);
  const copies = [];
  for (const table of snapshot.tables) {
    copies.push({ table, chunks: await Array.fromAsync(snapshot.read(table)) });
    await meanwhile();
  }
  const source = () => copies.map(({ table, chunks }) => ({ table, data: ReadableStream.from(chunks) }));
  return { layout: { migrations: snapshot.migrations, tables: snapshot.tables }, source };
}

async function load(
  url: string,
  { layout, source }: Awaited<ReturnType<typeof backUp>>,
  { definitions = schemas, isReleased = true } = {},
) {
  await using destination = await Destination.open(url, definitions);
  const loaded = await destination.load(layout, source());
  if (isReleased) await destination.release();
  return loaded;
}

describe('a backup', () => {
  it('is of one instant across schemas, holds up no writer, and leaves out what is transient', async () => {
    const [old, next] = [await installed(), await newDatabase()];
    const meanwhile = () =>
      old.database.query(
        'WITH a AS (INSERT INTO one.children VALUES (1)) INSERT INTO two.parents DEFAULT VALUES',
      );
    await load(next.url, await backUp(old.url, { meanwhile }));

    const { database } = next;
    expect(await database.query('SELECT * FROM one.children')).toEqual([
      { parent: 2, note: NOTE, data: Buffer.of(0, 255) },
    ]);
    expect(
      await database.query(
        'SELECT FROM two.parents UNION ALL SELECT FROM one.jobs UNION ALL SELECT FROM one.nonces',
      ),
    ).toEqual([]);
    expect(await database.query('SELECT DISTINCT lease FROM one.parents')).toEqual([{ lease: null }]);
    expect(await database.query('INSERT INTO one.parents DEFAULT VALUES RETURNING id')).toEqual([{ id: 3 }]);
  });

  it('of an older release is migrated after its rows, and one of a newer release is refused', async () => {
    const [old, next, other] = [await installed(), await newDatabase(), await newDatabase()];
    await load(next.url, await backUp(old.url, { definitions: newer }), { definitions: newer });
    expect(await next.database.query('SELECT loud FROM one.children')).toEqual([
      { loud: expect.stringMatching(/^IT'S/) },
    ]);

    const tooNew = refusal('SCHEMA_TOO_NEW', /format version 2.*reads up to 1/);
    await expect(backUp(next.url)).rejects.toEqual(tooNew);
    await expect(load(other.url, await backUp(next.url, { definitions: newer }))).rejects.toEqual(tooNew);
    await expect(load(other.url, await backUp(old.url), { definitions: [one] })).rejects.toEqual(
      refusal('SCHEMA_TOO_NEW', /schema two/),
    );
  });

  it('needs every schema, and a role that can read them', async () => {
    const site = await installed([one]);
    await expect(backUp(site.url)).rejects.toEqual(refusal('NOT_INITIALIZED', /schema two/));
    await site.start(two);
    await site.database.query('CREATE ROLE reader LOGIN');
    const asReader = site.url.replace(/\/\/\w+@/, '//reader@');
    await expect(backUp(asReader)).rejects.toEqual(refusal('DATABASE_REFUSED'));
    await site.database.query('GRANT pg_read_all_data TO reader');
    expect((await backUp(asReader)).layout.tables).toHaveLength(4);
  });
});

describe('a destination', () => {
  it('may have empty schemas, but no data, and takes one restore at a time', async () => {
    const [old, next] = [await installed(), await newDatabase()];
    const backup = await backUp(old.url);
    await expect(load(old.url, backup)).rejects.toEqual(refusal('DATABASE_NOT_EMPTY', /one\.parents/));
    await next.start();
    {
      await using stack = new AsyncDisposableStack();
      stack.use(await Destination.open(next.url, schemas));
      await expect(load(next.url, backup)).rejects.toEqual(refusal('DATABASE_IN_USE'));
    }
    await expect.poll(() => load(next.url, backup)).toBeDefined();
  });

  it('keeps nothing of a backup that fails at its end, or that does not fit', async () => {
    const [old, next] = [await installed(), await newDatabase()];
    const backup = await backUp(old.url);
    function* failing() {
      yield* backup.source();
      throw new PkiError('BACKUP_INVALID', 'cut');
    }
    await expect(load(next.url, { ...backup, source: failing as any })).rejects.toEqual(
      refusal('BACKUP_INVALID', /cut/),
    );
    const source = () =>
      backup.source().map((copy) => ({ ...copy, table: { ...copy.table, name: 'x"; DROP TABLE y' } }));
    await expect(load(next.url, { ...backup, source })).rejects.toEqual(
      refusal('BACKUP_INVALID', /does not exist/),
    );
    expect(await next.database.query(`SELECT FROM pg_namespace WHERE nspname = 'one'`)).toEqual([]);
  });

  it('lets no service start, and gives no backup, until it is released', async () => {
    const [old, next] = [await installed(), await newDatabase()];
    const backup = await backUp(old.url);
    const { restoreId } = await load(next.url, backup, { isReleased: false });
    await expect(next.start(two)).rejects.toEqual(refusal('RESTORE_UNFINISHED'));
    await expect(backUp(next.url)).rejects.toEqual(refusal('RESTORE_UNFINISHED'));
    expect(await load(next.url, backup)).toMatchObject({ restoreId });
    await next.start(two);
  });

  it('lets no process that still runs write to it until it is released', async () => {
    const [old, next] = [await installed(), await newDatabase()];
    const backup = await backUp(old.url);
    const writes = [
      `UPDATE one.parents SET lease = 'x'`,
      `INSERT INTO two.jobs VALUES ('j')`,
      'DELETE FROM one.children',
    ];
    await load(next.url, backup, { isReleased: false });
    for (const write of writes)
      await expect(next.database.query(write)).rejects.toEqual(refusal('DATABASE_UNAVAILABLE'));

    const own = await Database.connect(next.url, { settings: [AS_THE_RESTORE] });
    onTestFinished(() => own.close());
    for (const write of writes) await own.query(write);
    await load(next.url, backup);
    for (const write of writes) await next.database.query(write);
    expect(await next.database.query('SELECT FROM pg_trigger WHERE NOT tgisinternal')).toEqual([]);
  });
});

describe('a hand-over', () => {
  it.each([
    ['an added row', 'INSERT INTO two.parents DEFAULT VALUES'],
    ['a changed row', `UPDATE one.children SET note = ''`],
    ['a deleted row', 'DELETE FROM one.children'],
  ])('is refused after %s, and changes nothing', async (_, change) => {
    const [old, next] = [await installed(), await newDatabase()];
    const loaded = await load(next.url, await backUp(old.url));
    await old.database.query(change);
    await expect(handOver(old.url, schemas, loaded)).rejects.toEqual(refusal('BACKUP_NOT_CURRENT'));
    await old.start();
  });

  it.each([
    ['a further copy of a table', (copy: any) => [copy, { ...copy, data: ReadableStream.from(copy.again) }]],
    [
      'rows in other columns',
      (copy: any) => [{ ...copy, table: { ...copy.table, columns: ['parent', 'data', 'note'] } }],
    ],
  ])('is refused for a backup with %s', async (_, spoil) => {
    const [old, next] = [await installed(), await newDatabase()];
    await old.database.query(`UPDATE one.children SET data = 'text'`);
    const backup = await backUp(old.url);
    const source = () =>
      backup
        .source()
        .flatMap((copy, at) =>
          copy.table.name === 'children' ? spoil({ ...copy, again: backup.source()[at]!.data }) : copy,
        );
    await expect(handOver(old.url, schemas, await load(next.url, { ...backup, source }))).rejects.toEqual(
      refusal('BACKUP_NOT_CURRENT', /list of tables/),
    );
  });

  it('waits for a write that is under way, and is then refused', async () => {
    const [old, next] = [await installed(), await newDatabase()];
    const loaded = await load(next.url, await backUp(old.url));
    const { outcome } = await old.database.transaction(async (transaction) => {
      await transaction.query('DELETE FROM one.children');
      const outcome = handOver(old.url, schemas, loaded).catch((error) => error);
      await expect
        .poll(() => old.database.query('SELECT FROM pg_locks WHERE NOT granted'), { timeout: 60_000 })
        .toHaveLength(1);
      return { outcome };
    });
    expect(await outcome).toEqual(refusal('BACKUP_NOT_CURRENT'));
  });

  it('shuts out running and new processes, and passes again only for the same restore of the same data', async () => {
    const [old, next, other] = [await installed(), await newDatabase(), await newDatabase()];
    const earlier = await backUp(old.url);
    const write = () => old.database.query('INSERT INTO two.parents DEFAULT VALUES');
    await write();
    const backup = await backUp(old.url);
    await old.database.query(`UPDATE one.parents SET lease = NULL WHERE id = 1`);
    const loaded = await load(next.url, backup, { isReleased: false });
    await handOver(old.url, schemas, loaded);

    await expect(write()).rejects.toThrow(/does not exist/);
    await expect(old.start(two)).rejects.toEqual(refusal('DATABASE_MOVED'));
    await expect(load(old.url, backup)).rejects.toEqual(refusal('DATABASE_NOT_EMPTY', /moved_one/));
    expect(await successorOf(old.url, schemas)).toBe(loaded.restoreId);
    await expect(handOver(old.url, schemas, await load(other.url, backup))).rejects.toEqual(
      refusal('DATABASE_MOVED'),
    );
    await expect(
      handOver(old.url, schemas, await load(next.url, earlier, { isReleased: false })),
    ).rejects.toEqual(refusal('DATABASE_MOVED'));
    await handOver(old.url, schemas, await load(next.url, backup));
  });
});
