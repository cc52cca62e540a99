import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { mkdtemp, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fromHex, toHex, toPem, utf8 } from '@rootline/codec';
import { KeyService, remoteSigner } from '@rootline/contracts';
import { deriveKey, unseal } from '@rootline/crypto';
import { startTestService } from '@rootline/host/testing';
import { generateKey, readPrivateKeys } from '@rootline/hybrid';
import { columnsInDatabase, columnsInPrismaSchema, startTestDatabase } from '@rootline/store/testing';
import { afterAll, afterEach, beforeEach, describe, expect, it } from 'vitest';
import { signing } from './index.ts';

const postgres = await startTestDatabase();
const { database } = postgres;
afterAll(() => postgres[Symbol.asyncDispose]());

let dataDir: string;
let keyFile: string;
beforeEach(async () => {
  await database.query('DROP SCHEMA IF EXISTS signing CASCADE');
  dataDir = await mkdtemp(join(tmpdir(), 'rootline-signing-'));
  keyFile = join(dataDir, 'master.key');
});
afterEach(() => rm(dataDir, { recursive: true }));

async function start(settings = {}, mayInitialize = true) {
  const service = await startTestService(signing, {
    database,
    mayInitialize,
    settings: { dataDir, ...settings },
  });
  return {
    ...service,
    ca: service.clientFor('ca', KeyService),
    log: service.clientFor('transparency-log', KeyService),
  };
}

const KEY = { name: 'ca/one', algorithm: 'ecdsa-p256' };
const SIGNING = { keyName: KEY.name, message: utf8('message') };

it('has the columns that its Prisma schema declares', async () => {
  await start();
  expect(await columnsInDatabase(database, 'signing')).toEqual(
    columnsInPrismaSchema(new URL('../prisma/schema.prisma', import.meta.url)),
  );
});

describe('the master key', () => {
  it('is made once, for its owner alone, by replicas that start together', async () => {
    await Promise.all([start(), start()]);
    expect(await readdir(dataDir)).toEqual(['master.key']);
    expect((await stat(keyFile)).mode & 0o777).toBe(0o600);
  });

  it('is not made for an installation that exists', async () => {
    await expect(start({}, false)).rejects.toMatchObject({ code: 'NOT_INITIALIZED' });
    expect(await readdir(dataDir)).toEqual([]);
    expect(await database.query('SELECT FROM signing.master_keys')).toEqual([]);
  });

  it('is not made at a path that the operator named', async () => {
    await expect(start({ masterKeyFile: keyFile })).rejects.toMatchObject({ code: 'MASTER_KEY_MISSING' });
    expect(await readdir(dataDir)).toEqual([]);
  });

  it('is not replaced when it is lost', async () => {
    await start();
    await rm(keyFile);
    await expect(start()).rejects.toMatchObject({ code: 'MASTER_KEY_MISSING' });
    expect(await readdir(dataDir)).toEqual([]);
  });

  it.each([
    ['another key', randomBytes(32).toString('hex'), 'MASTER_KEY_WRONG'],
    ['a cut key', randomBytes(31).toString('hex'), 'MASTER_KEY_INVALID'],
  ])('refuses %s without quoting it', async (_, content, code) => {
    await start();
    await writeFile(keyFile, content);
    await expect(start()).rejects.toMatchObject({ code, message: expect.not.stringContaining(content) });
  });

  it('refuses a path that cannot be read', async () => {
    await expect(start({ masterKeyFile: dataDir })).rejects.toMatchObject({ code: 'MASTER_KEY_INVALID' });
  });

  it.each(['hex', 'base64'] as const)(
    'is not quoted when given in %s in place of its path',
    async (encoding) => {
      const secret = Buffer.alloc(32, 'secret').toString(encoding);
      await expect(start({ masterKeyFile: secret })).rejects.toMatchObject({
        code: 'MASTER_KEY_MISSING',
        message: expect.not.stringContaining(secret),
      });
    },
  );
});

describe('a key', () => {
  it.each(['ecdsa-p256', 'ml-dsa-44', 'ml-dsa-65'])('of type %s signs after a restart', async (algorithm) => {
    const created = await (await start()).ca.ensureKey({ ...KEY, algorithm });
    const signer = remoteSigner((await start({}, false)).ca, created);
    expect(signer.publicKey.verify(SIGNING.message, await signer.sign(SIGNING.message))).toBe(true);
  });

  it('is made once, with one event, by racing replicas', async () => {
    const [a, b] = [await start(), await start()];
    const answers = await Promise.all([a, b, a, b].map(({ ca }) => ca.ensureKey(KEY)));
    expect(new Set(answers.map(({ key }) => toHex(key!.publicKey))).size).toBe(1);
    expect(await database.query('SELECT key FROM signing.outbox')).toEqual([{ key: KEY.name }]);
  });

  it('is in clear in no table, event or log line', async () => {
    const { ca, logLines } = await start();
    const { key } = await ca.ensureKey({ ...KEY, algorithm: 'ml-dsa-65' });
    await ca.sign(SIGNING);
    const master = fromHex((await readFile(keyFile, 'utf8')).trim());
    const sealingKey = deriveKey(master, 'rootline private key sealing');
    const [row] = await database.query<any>('SELECT sealed_private_key FROM signing.keys');
    const facts = ['rootline key v1', KEY.name, 'ml-dsa-65', ['ca'], toHex(key!.publicKey), false, ['store']];
    const seed = unseal(sealingKey, row.sealed_private_key, utf8(JSON.stringify(facts))).subarray(-32);

    const tables = await Promise.all(
      ['keys', 'master_keys', 'outbox'].map((table) =>
        database.query(`SELECT t::text FROM signing.${table} t`),
      ),
    );
    const visible = JSON.stringify([tables, logLines]);
    expect(visible).toContain(toHex(key!.publicKey));
    for (const secret of [master, sealingKey, seed]) {
      expect(visible).not.toContain(toHex(secret));
      expect(visible).not.toContain(Buffer.from(secret).toString('base64url'));
    }
  });

  it.each([
    "callers = '{ca,transparency-log}'",
    "algorithm = 'ecdsa-p384'",
    'exportable = true',
    "places = '{oracle:mine}'",
    "exportable = true, sealed_private_key = ''",
    'exportable = true, sealed_private_key = substring(sealed_private_key for 28)',
    'public_key = substring(public_key from 2)',
    'sealed_private_key = set_byte(sealed_private_key, 20, get_byte(sealed_private_key, 20) # 1)',
    "sealed_private_key = ''",
    "(public_key, sealed_private_key) = (SELECT public_key, sealed_private_key FROM signing.keys WHERE name = 'ca/two')",
  ])('is neither used nor replaced after SET %s', async (change) => {
    const first = await start();
    await first.ca.ensureKey(KEY);
    await first.ca.ensureKey({ ...KEY, name: 'ca/two' });
    await database.query(`UPDATE signing.keys SET ${change} WHERE name = 'ca/one'`);
    const { ca } = await start();
    await expect(ca.sign(SIGNING)).rejects.toMatchObject({ code: 'KEY_DAMAGED' });
    await expect(ca.ensureKey(KEY)).rejects.toMatchObject({ code: 'KEY_DAMAGED' });
  });

  it('serves only the callers that it names', async () => {
    const { ca, log, clientFor } = await start();
    await ca.ensureKey(KEY);
    await expect(log.sign(SIGNING)).rejects.toMatchObject({ code: 'KEY_FORBIDDEN' });
    await expect(log.getKey(KEY)).rejects.toMatchObject({ code: 'KEY_FORBIDDEN' });
    await expect(clientFor('acme', KeyService).sign(SIGNING)).rejects.toMatchObject({
      code: 'CALLER_FORBIDDEN',
    });

    await ca.ensureKey({ ...KEY, name: 'ca/lent', callers: ['transparency-log'] });
    const lent = { ...SIGNING, keyName: 'ca/lent' };
    expect((await log.sign(lent)).signature).not.toHaveLength(0);
    await expect(ca.sign(lent)).rejects.toMatchObject({ code: 'KEY_FORBIDDEN' });
  });

  it.each([
    [{ name: 'transparency-log/one' }, 'KEY_FORBIDDEN'],
    [{ name: 'ca/\0' }, 'REQUEST_INVALID'],
    [{ algorithm: 'constructor' }, 'KEY_ALGORITHM_UNSUPPORTED'],
    [{ callers: ['nobody'] }, 'REQUEST_INVALID'],
    [{ algorithm: 'ml-dsa-44' }, 'KEY_EXISTS'],
    [{ callers: ['ca', 'transparency-log'] }, 'KEY_EXISTS'],
  ])('is not made with %j', async (change, code) => {
    const { ca } = await start();
    await ca.ensureKey(KEY);
    await expect(ca.ensureKey({ ...KEY, ...change })).rejects.toMatchObject({ code });
  });

  it.each([
    ['under an unknown name', { keyName: 'ca/two' }, 'KEY_NOT_FOUND'],
    ['under a malformed name', { keyName: '\0' }, 'REQUEST_INVALID'],
    ['an empty message', { message: new Uint8Array() }, 'REQUEST_INVALID'],
    ['over 1 MiB', { message: new Uint8Array(2 ** 20 + 1) }, 'REQUEST_INVALID'],
  ])('does not sign %s', async (_, change, code) => {
    const { ca } = await start();
    await ca.ensureKey(KEY);
    await expect(ca.sign({ ...SIGNING, ...change })).rejects.toMatchObject({ code });
  });
});

describe('a key that may leave', () => {
  const EXPORT = { name: KEY.name, passphrase: 'correct horse battery' };
  const importOf = async (algorithm: 'ecdsa-p256' | 'ml-dsa-65' = 'ecdsa-p256') => ({
    name: KEY.name,
    privateKey: (await generateKey(algorithm)).exportPkcs8(),
    exportable: true,
  });

  it('is exported, destroyed for every replica, and brought back', async () => {
    const [{ ca }, { ca: other }] = [await start(), await start()];
    const { key } = await ca.ensureKey({ ...KEY, exportable: true });
    await other.sign(SIGNING);
    const { encryptedPrivateKey } = await ca.exportKey(EXPORT);
    const [exported] = await readPrivateKeys(
      utf8(toPem('ENCRYPTED PRIVATE KEY', encryptedPrivateKey)),
      EXPORT.passphrase,
    );

    await Promise.all([ca.destroyKey(KEY), ca.destroyKey(KEY)]);
    // A nonce and a tag, around nothing.
    expect(await database.query('SELECT length(sealed_private_key) FROM signing.keys')).toEqual([
      { length: 12 + 16 },
    ]);
    expect(toHex((await ca.ensureKey({ ...KEY, exportable: true })).key!.publicKey)).toBe(
      toHex(key!.publicKey),
    );
    await expect(ca.importKey(await importOf())).rejects.toMatchObject({ code: 'KEY_EXISTS' });
    await expect(other.sign(SIGNING)).rejects.toMatchObject({ code: 'KEY_DESTROYED' });
    await expect(other.exportKey(EXPORT)).rejects.toMatchObject({ code: 'KEY_DESTROYED' });

    await ca.importKey({ name: KEY.name, privateKey: exported!.exportPkcs8(), exportable: true });
    expect(exported!.publicKey.verify(SIGNING.message, (await other.sign(SIGNING)).signature)).toBe(true);
  });

  it.each([
    "public_key = (SELECT public_key FROM signing.keys WHERE name = 'ca/two')",
    "sealed_private_key = (SELECT sealed_private_key FROM signing.keys WHERE name = 'ca/two')",
    "callers = '{ca,transparency-log}'",
  ])('is not vouched for, once destroyed, after SET %s', async (change) => {
    const { ca } = await start();
    for (const name of [KEY.name, 'ca/two']) {
      await ca.ensureKey({ ...KEY, name, exportable: true });
      await ca.destroyKey({ name });
    }
    await database.query(`UPDATE signing.keys SET ${change} WHERE name = 'ca/one'`);
    await expect(ca.getKey(KEY)).rejects.toMatchObject({ code: 'KEY_DAMAGED' });
    expect((await ca.listKeys({ limit: 9 })).keys.map(({ state }) => state)).toEqual(['damaged', 'offline']);
  });

  it('is imported once, and neither it nor a passphrase is in any table, event or log line', async () => {
    const { ca, logLines } = await start();
    const request = await importOf('ml-dsa-65');
    const seed = toHex(request.privateKey.subarray(-32));
    await Promise.all([ca.importKey(request), ca.importKey(request)]);
    await ca.exportKey(EXPORT);
    await expect(ca.importKey({ ...request, exportable: false })).rejects.toMatchObject({
      code: 'KEY_EXISTS',
    });

    const events = await database.query('SELECT t::text FROM signing.outbox t');
    const visible = JSON.stringify([
      events,
      await database.query('SELECT t::text FROM signing.keys t'),
      logLines,
    ]);
    expect([events.length, visible.includes(seed), visible.includes(EXPORT.passphrase)]).toEqual([
      1,
      false,
      false,
    ]);
  });

  it('must have been made so', async () => {
    const { ca } = await start();
    await ca.ensureKey(KEY);
    await expect(ca.exportKey(EXPORT)).rejects.toMatchObject({ code: 'KEY_NOT_EXPORTABLE' });
    await expect(ca.destroyKey(KEY)).rejects.toMatchObject({ code: 'KEY_NOT_EXPORTABLE' });
    await expect(ca.ensureKey({ ...KEY, exportable: true })).rejects.toMatchObject({ code: 'KEY_EXISTS' });
  });

  it("must be the caller's own", async () => {
    const { ca, log } = await start();
    const name = 'transparency-log/one';
    await log.ensureKey({ ...KEY, name, exportable: true });
    await expect(ca.exportKey({ ...EXPORT, name })).rejects.toMatchObject({ code: 'KEY_FORBIDDEN' });
    await expect(ca.destroyKey({ name })).rejects.toMatchObject({ code: 'KEY_FORBIDDEN' });
    await expect(ca.importKey({ ...(await importOf()), name })).rejects.toMatchObject({
      code: 'KEY_FORBIDDEN',
    });
  });

  it.each([11, 1001])('does not leave under a passphrase of %i characters', async (length) => {
    const { ca } = await start();
    await ca.ensureKey({ ...KEY, exportable: true });
    await expect(ca.exportKey({ ...EXPORT, passphrase: 'x'.repeat(length) })).rejects.toMatchObject({
      code: 'REQUEST_INVALID',
    });
  });

  it('is not imported if it is weak or malformed', async () => {
    const { ca } = await start();
    const weak = generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey.export({
      format: 'der',
      type: 'pkcs8',
    });
    await expect(ca.importKey({ name: KEY.name, privateKey: weak })).rejects.toMatchObject({
      code: 'KEY_TOO_WEAK',
    });
    await expect(ca.importKey({ name: KEY.name, privateKey: weak.subarray(1) })).rejects.toMatchObject({
      code: 'KEY_MALFORMED',
    });
  });
});

describe('a derived secret', () => {
  const secretOf = async (label: string) => toHex((await (await start()).ca.deriveSecret({ label })).secret);

  it('is the same on every replica, differs by label and installation, and is not stored', async () => {
    await start();
    const [first, again, other] = await Promise.all(['a', 'a', 'b'].map(secretOf));
    expect([first!.length, again === first, other === first]).toEqual([64, true, false]);
    const [{ sealed }] = await database.query<any>('SELECT sealed_seed AS sealed FROM signing.seeds');
    expect([0, 12, 28].map((at) => toHex(deriveKey(sealed.subarray(at, at + 32), 'a')))).not.toContain(first);
    await database.query('DROP SCHEMA signing CASCADE');
    expect(await secretOf('a')).not.toBe(first);
  });

  it('is refused without a label, and from an altered seed', async () => {
    await expect(secretOf('')).rejects.toMatchObject({ code: 'REQUEST_INVALID' });
    await secretOf('a');
    await database.query(`UPDATE signing.seeds SET sealed_seed = sealed_seed || '\\x00'::bytea`);
    await expect(secretOf('a')).rejects.toMatchObject({ code: 'KEY_DAMAGED' });
  });
});
