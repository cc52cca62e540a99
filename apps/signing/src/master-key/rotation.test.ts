import { randomBytes } from 'node:crypto';
import {
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { toHex, utf8 } from '@rootline/codec';
import { KeyService, remoteSigner } from '@rootline/contracts';
import { startTestService } from '@rootline/host/testing';
import { startTestDatabase } from '@rootline/store/testing';
import { afterAll, afterEach, beforeEach, describe, expect, it } from 'vitest';
import { signing } from '../index.ts';

const postgres = await startTestDatabase();
const { database } = postgres;
afterAll(() => postgres[Symbol.asyncDispose]());

let dataDir: string;
let file: string;
beforeEach(async () => {
  await database.query('DROP SCHEMA IF EXISTS signing CASCADE');
  dataDir = mkdtempSync(join(tmpdir(), 'rootline-rotation-'));
  file = join(dataDir, 'master.key');
});
afterEach(() => rmSync(dataDir, { recursive: true }));

const ACTOR = { actor: 'key:admin/1' };
const MESSAGE = utf8('message');
const start = async (settings = {}) =>
  (await startTestService(signing, { database, settings: { dataDir, ...settings } })).clientFor(
    'ca',
    KeyService,
  );
type Replica = Awaited<ReturnType<typeof start>>;
const ensure = (replica: Replica, name: string, exportable = false) =>
  replica.ensureKey({ name, algorithm: 'ecdsa-p256', exportable });
const acts = () => database.query(`SELECT key FROM signing.log_outbox`);

/** Makes a key and a secret, and gives a check that a replica has both. */
async function fill(first: Replica) {
  const created = await ensure(first, 'ca/one');
  const secretOf = async (replica: Replica) => toHex((await replica.deriveSecret({ label: 'a' })).secret);
  const secret = await secretOf(first);
  return async (replica: Replica) => {
    const signer = remoteSigner(replica, created);
    expect(signer.publicKey.verify(MESSAGE, await signer.sign(MESSAGE))).toBe(true);
    expect(await secretOf(replica)).toBe(secret);
  };
}

describe('rotating the generated master key', () => {
  it('keeps keys and secrets for every replica, and leaves the old key aside and useless', async () => {
    const [a, idle] = [await start(), await start()];
    const expectIntact = await fill(a);
    await ensure(a, 'ca/root', true);
    await a.destroyKey({ name: 'ca/root' });
    const old = readFileSync(file, 'utf8');

    const { generation, oldKeyFile } = await a.rotateMasterKey(ACTOR);
    expect([generation, readFileSync(oldKeyFile, 'utf8')]).toEqual([2, old]);
    expect(readdirSync(dataDir).sort()).toEqual(['master.key', basename(oldKeyFile)]);
    expect([file, oldKeyFile].map((path) => statSync(path).mode & 0o777)).toEqual([0o600, 0o600]);
    expect(await acts()).toEqual([{ key: 'master-key-2' }]);
    await expect(start({ masterKeyFile: oldKeyFile })).rejects.toMatchObject({ code: 'MASTER_KEY_WRONG' });

    rmSync(oldKeyFile);
    for (const replica of [idle, await start()]) await expectIntact(replica);
    expect((await idle.listKeys({ limit: 9 })).keys.map(({ state }) => state)).toEqual(['active', 'offline']);
  });

  it('loses none of the keys that replicas make while they rotate', async () => {
    const replicas = [await start(), await start()];
    const names = Array.from({ length: 300 }, (_, index) => `ca/key-${index}`);
    await Promise.all(
      replicas.map(async (replica, own) => {
        for (const [index, name] of names.entries()) {
          if (index % 2 === own) await ensure(replica, name);
          if (index % 140 === 0) await replica.rotateMasterKey(ACTOR);
        }
      }),
    );
    const { keys } = await (await start()).listKeys({ limit: 1000 });
    expect(keys.filter(({ state }) => state === 'active')).toHaveLength(300);
    expect(await acts()).toHaveLength(6);
  });

  it('changes nothing if it stops before its commit, and can be repeated', async () => {
    const a = await start();
    const expectIntact = await fill(a);
    const old = readFileSync(file, 'utf8');
    await database.query('ALTER TABLE signing.seeds ADD CONSTRAINT stop CHECK (master_key_generation = 1)');
    await expect(a.rotateMasterKey(ACTOR)).rejects.toMatchObject({ code: 'INTERNAL' });
    await expectIntact(await start());
    expect([readFileSync(file, 'utf8'), await acts()]).toEqual([old, []]);

    await database.query('ALTER TABLE signing.seeds DROP CONSTRAINT stop');
    expect(await a.rotateMasterKey(ACTOR)).toMatchObject({ generation: 2, isChanged: true });
    await expectIntact(await start());
  });

  it('is completed by the next start if it stops after its commit', async () => {
    const a = await start();
    const expectIntact = await fill(a);
    const { oldKeyFile } = await a.rotateMasterKey(ACTOR);
    const fresh = readFileSync(file, 'utf8');
    renameSync(file, `${file}.next`);
    writeFileSync(file, readFileSync(oldKeyFile));

    for (const replica of await Promise.all([start(), start()])) await expectIntact(replica);
    expect([readFileSync(file, 'utf8'), readdirSync(dataDir).length]).toEqual([fresh, 2]);
  });

  it('does not bless an altered row', async () => {
    const a = await start();
    await fill(a);
    await database.query('UPDATE signing.keys SET exportable = true');
    await expect(a.rotateMasterKey(ACTOR)).rejects.toMatchObject({ code: 'KEY_DAMAGED' });
    expect(await database.query('SELECT generation FROM signing.master_keys')).toEqual([{ generation: 1 }]);
  });

  it('does not replace a link to a key that is kept elsewhere', async () => {
    const a = await start();
    renameSync(file, `${file}.real`);
    symlinkSync(`${file}.real`, file);
    await expect(a.rotateMasterKey(ACTOR)).rejects.toThrow('it is a link or a mount');
  });
});

describe("rotating an operator's own master key", () => {
  const newKey = () => randomBytes(32).toString('hex');
  const startWith = (name: string, key: string) => {
    writeFileSync(join(dataDir, name), key);
    return start({ masterKeyFile: join(dataDir, name) });
  };

  it('writes no file, and a replica that lacks the new key seals nothing until it has it', async () => {
    const [old, fresh] = [newKey(), newKey()];
    const [a, late] = [await startWith('a', old), await startWith('b', old)];
    const expectIntact = await fill(a);
    await expectIntact(late);
    await expect(a.rotateMasterKey(ACTOR)).rejects.toThrow(`write it to ${dataDir}/a.next`);

    writeFileSync(join(dataDir, 'a.next'), fresh);
    expect(await a.rotateMasterKey(ACTOR)).toMatchObject({ generation: 2, isChanged: true, oldKeyFile: '' });
    expect(await a.rotateMasterKey(ACTOR)).toMatchObject({ generation: 2, isChanged: false });
    expect([readdirSync(dataDir).sort(), await acts()]).toEqual([
      ['a', 'a.next', 'b'],
      [{ key: 'master-key-2' }],
    ]);
    await expectIntact(await startWith('a', old));

    await expectIntact(late);
    await expect(ensure(late, 'ca/two')).rejects.toMatchObject({ code: 'MASTER_KEY_OUTDATED' });
    writeFileSync(join(dataDir, 'b'), fresh);
    await ensure(late, 'ca/two');
    await (await startWith('c', fresh)).sign({ keyName: 'ca/two', message: MESSAGE });

    writeFileSync(join(dataDir, 'b.next'), old);
    await expect(late.rotateMasterKey(ACTOR)).rejects.toThrow('is an earlier master key');
  });

  it('refuses a next key that is a password, which does not stop a start', async () => {
    writeFileSync(join(dataDir, 'a.next'), 'hunter2');
    const a = await startWith('a', newKey());
    await expect(a.rotateMasterKey(ACTOR)).rejects.toMatchObject({ code: 'MASTER_KEY_INVALID' });
  });
});
