import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fromHex, readDer, readInteger, toHex, writeSequence, writeUnsigned } from '@rootline/codec';
import { CERTIFICATE_ISSUED, LogService } from '@rootline/contracts';
import { sha256, type Signer } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { newEvent } from '@rootline/events';
import { KeyServiceStandIn, startTestService } from '@rootline/host/testing';
import { generateKey, importPublicKey } from '@rootline/hybrid';
import { createHttpHandler } from '@rootline/platform';
import { columnsInDatabase, columnsInPrismaSchema, startTestDatabase } from '@rootline/store/testing';
import { entryLeafHash, parseDataTile, verifyCheckpoint, verifyInclusion } from '@rootline/tlog';
import {
  buildUnsignedCertificate,
  type CertificateTemplate,
  encodeName,
  randomSerial,
  signCertificate,
} from '@rootline/x509';
import { afterAll, afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { transparencyLog } from './index.ts';

const postgres = await startTestDatabase();
const { database } = postgres;
afterAll(() => postgres[Symbol.asyncDispose]());

let signing: KeyServiceStandIn;
beforeEach(async () => {
  await database.query('DROP SCHEMA IF EXISTS transparency_log CASCADE');
  signing = new KeyServiceStandIn();
});
afterEach(() => vi.useRealTimers());

const P256_ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;
const withS = (form: 'low' | 'high', key: Signer): Signer => ({
  publicKey: key.publicKey,
  async sign(message) {
    const [r, sField] = readDer(await key.sign(message)).children;
    const s = BigInt(`0x${toHex(readInteger(sField!))}`);
    const chosen = s <= P256_ORDER / 2n === (form === 'low') ? s : P256_ORDER - s;
    return writeSequence(r!.raw, writeUnsigned(fromHex(chosen.toString(16).padStart(64, '0'))));
  },
});

const rootKey = await generateKey('ecdsa-p256');
const signers = { signer: withS('low', rootKey), altSigner: await generateKey('ml-dsa-65') };
const name = encodeName({ commonName: 'Root' });
const issue = (change: Partial<CertificateTemplate> = {}, otherSigners = {}) =>
  signCertificate(
    buildUnsignedCertificate({
      serial: randomSerial(),
      issuer: { name, keyId: Uint8Array.of(1), algorithm: 'ecdsa-p256', altAlgorithm: 'ml-dsa-65' },
      subject: encodeName({ commonName: 'Leaf' }),
      spki: rootKey.publicKey.spki,
      notBefore: new Date(0),
      notAfter: new Date(1000),
      keyUsage: ['digitalSignature'],
      ...change,
    }),
    { ...signers, ...otherSigners },
  );
const AS_ROOT = {
  subject: name,
  altSpki: signers.altSigner.publicKey.spki,
  keyUsage: ['keyCertSign'],
  ca: {},
} as const;
const root = await issue(AS_ROOT);
const entry = { certificate: await issue(), issuerFingerprint: sha256(root) };

async function start(options = {}) {
  const service = await startTestService(transparencyLog, {
    database,
    peers: [signing.binding],
    instanceId: 'one',
    ...options,
  });
  const log = service.clientFor('ca', LogService);
  await log.registerIssuer({ chain: [root] });
  const [tree] = (await service.clientFor('installer', LogService).listTrees({})).trees;
  const keys = {
    origin: tree!.origin,
    ecdsa: importPublicKey(tree!.ecdsaPublicKey),
    mlDsa: importPublicKey(tree!.mlDsaPublicKey),
  };
  return { ...service, log, keys };
}
const head = async () =>
  (
    await database.query<any>('SELECT size, timestamp, checkpoint FROM transparency_log.trees ORDER BY name')
  )[0];

it('has the columns that its Prisma schema declares', async () => {
  await start();
  expect(await columnsInDatabase(database, 'transparency_log')).toEqual(
    columnsInPrismaSchema(new URL('../prisma/schema.prisma', import.meta.url)),
  );
});

describe('the tree', () => {
  it('is not made for an installation that exists', async () => {
    await expect(start({ mayInitialize: false })).rejects.toMatchObject({ code: 'NOT_INITIALIZED' });
    expect([signing.keys.size, await head()]).toEqual([0, undefined]);
  });

  it('has one identity for racing replicas, and under a new URL', async () => {
    const replicas = await Promise.all([start(), start({ instanceId: 'two' })]);
    replicas.push(await start({ settings: { publicUrl: 'https://moved.test' } }));
    const { checkpoint } = await head();
    for (const { keys } of replicas) {
      expect(verifyCheckpoint(checkpoint, keys)).toMatchObject({
        origin: 'localhost:8443/log/certificates',
        size: 0,
      });
    }
  });

  it('is checked at start', async () => {
    await (await start()).log.appendCertificate(entry);
    await database.query('DELETE FROM transparency_log.entries');
    await expect(start()).rejects.toMatchObject({ code: 'LOG_STORAGE_DAMAGED' });
  });

  it('is signed again after ten idle minutes', async () => {
    const job = (await start()).service.jobs![0]! as any;
    const { timestamp } = await head();
    vi.setSystemTime(timestamp + 599_999);
    await job.run();
    expect(await head()).toMatchObject({ timestamp });
    vi.setSystemTime(timestamp + 600_000);
    await job.run();
    expect(await head()).toMatchObject({ size: 0, timestamp: timestamp + 600_000 });
  });
});

describe('appending', () => {
  it('proves a repeat at its first index, in the grown tree', async () => {
    const { log, keys } = await start();
    const first = (await log.appendCertificate(entry)).proof!;
    await log.appendCertificate({ ...entry, certificate: await issue() });
    const again = (await log.appendCertificate(entry)).proof!;
    const leafHash = entryLeafHash({
      type: 'certificate',
      ...entry,
      index: 0,
      timestamp: Number(first.timestamp),
      chainFingerprints: [],
    });
    const signed = verifyCheckpoint(again.checkpoint, keys);
    expect([again.index, signed.size]).toEqual([0n, 2]);
    verifyInclusion({ ...signed, index: 0, leafHash, proof: again.hashes });
  });

  it('is not fooled by a wrong duplicate row', async () => {
    const { log } = await start();
    await log.appendCertificate(entry);
    await database.query('UPDATE transparency_log.entries SET timestamp = 1');
    await expect(log.appendCertificate(entry)).rejects.toMatchObject({ code: 'LOG_STORAGE_DAMAGED' });
  });

  it.each(["certificate = certificate || '0'", "chain = '{other}'"])(
    'refuses an issuer after SET %s',
    async (change) => {
      const { log } = await start();
      await database.query(`UPDATE transparency_log.issuers SET ${change}`);
      await expect(log.appendCertificate(entry)).rejects.toMatchObject({ code: 'LOG_STORAGE_DAMAGED' });
    },
  );

  it("refuses a certificate without its issuer's signature", async () => {
    const certificate = await issue({}, { signer: await generateKey('ecdsa-p256') });
    await expect((await start()).log.appendCertificate({ ...entry, certificate })).rejects.toMatchObject({
      code: 'CERTIFICATE_SIGNATURE_INVALID',
    });
  });

  it.each([
    ['REQUEST_INVALID', async () => []],
    ['REQUEST_INVALID', async () => Array(9).fill(root)],
    ['ISSUER_NOT_CA', async () => [entry.certificate, root]],
    [
      'CERTIFICATE_SIGNATURE_INVALID',
      async () => [await issue(AS_ROOT, { signer: await generateKey('ecdsa-p256') })],
    ],
  ])('registers no chain that is %s', async (code, chain) => {
    await expect((await start()).log.registerIssuer({ chain: await chain() })).rejects.toMatchObject({
      code,
    });
  });
});

describe('an event', () => {
  it('completes the logging once signing is back, and only once', async () => {
    const { context, relay } = await start();
    await context.outbox.add(database, [
      newEvent(CERTIFICATE_ISSUED, entry),
      newEvent(CERTIFICATE_ISSUED, entry),
    ]);
    signing.onCall = () => {
      throw new PkiError('UNAVAILABLE', 'down');
    };
    await expect(relay()).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    signing.onCall = () => undefined;
    await relay();
    expect(await head()).toMatchObject({ size: 1 });
    expect(await context.outbox.backlog()).toMatchObject({ pending: 0, dead: 0 });
  });

  it.each([
    ['an unknown issuer', 'ISSUER_UNKNOWN', async () => ({ issuerFingerprint: new Uint8Array(32) })],
    ['no certificate', 'CERTIFICATE_MALFORMED', async () => ({ certificate: Uint8Array.of(1) })],
    [
      'a negated s',
      'CERTIFICATE_SIGNATURE_INVALID',
      async () => ({ certificate: await issue({}, { signer: withS('high', rootKey) }) }),
    ],
    [
      'another ECDSA key',
      'CERTIFICATE_SIGNATURE_INVALID',
      async () => ({ certificate: await issue({}, { signer: await generateKey('ecdsa-p256') }) }),
    ],
    [
      'another ML-DSA key',
      'ALT_SIGNATURE_INVALID',
      async () => ({ certificate: await issue({}, { altSigner: await generateKey('ml-dsa-65') }) }),
    ],
  ])('with %s never enters the log', async (_, code, change) => {
    const { context, relay } = await start();
    await context.outbox.add(database, [newEvent(CERTIFICATE_ISSUED, { ...entry, ...(await change()) })]);
    await relay();
    expect(await database.query('SELECT dead_reason FROM transparency_log.outbox')).toEqual([
      { dead_reason: expect.stringContaining(code) },
    ]);
    expect(await head()).toMatchObject({ size: 0 });
  });

  it("with a composite issuer's certificate enters the log, and its copy with a negated s does not", async () => {
    const { context, relay, log } = await start();
    const key = await generateKey('mldsa65-ecdsa-p256');
    const ML_DSA_BYTES = 3309;
    const signedWith = (form: 'low' | 'high') => ({
      altSigner: undefined,
      signer: {
        publicKey: key.publicKey,
        async sign(message: Uint8Array) {
          const whole = await key.sign(message);
          const half = withS(form, { ...key, sign: async () => whole.subarray(ML_DSA_BYTES) });
          return Buffer.concat([whole.subarray(0, ML_DSA_BYTES), await half.sign(message)]);
        },
      },
    });
    const issuer = { name, keyId: Uint8Array.of(1), algorithm: key.publicKey.algorithm };
    const composite = await issue(
      { ...AS_ROOT, issuer, spki: key.publicKey.spki, altSpki: undefined },
      signedWith('low'),
    );
    await log.registerIssuer({ chain: [composite] });

    for (const form of ['high', 'low'] as const) {
      const certificate = await issue({ issuer }, signedWith(form));
      await context.outbox.add(database, [
        newEvent(CERTIFICATE_ISSUED, { serial: form, certificate, issuerFingerprint: sha256(composite) }),
      ]);
    }
    await relay();
    expect(await database.query('SELECT dead_reason FROM transparency_log.outbox')).toEqual([
      { dead_reason: expect.stringContaining('altered copy') },
    ]);
    expect(await head()).toMatchObject({ size: 1 });
  });
});

describe('over HTTP', () => {
  async function serve() {
    const { service, context, log, keys } = await start();
    await log.appendCertificate(entry);
    const server = createServer(await createHttpHandler([service.routes!], context)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    const { port } = server.address() as AddressInfo;
    return { keys, get: (path: string) => fetch(`http://127.0.0.1:${port}/log/certificates/${path}`) };
  }

  it('serves all that an auditor needs', async () => {
    const { keys, get } = await serve();
    async function read(path: string, type: string, caching = 'immutable') {
      const response = await get(path);
      expect(response.headers.get('content-type')).toBe(type);
      expect(response.headers.get('cache-control')).toContain(caching);
      return Buffer.from(await response.arrayBuffer());
    }
    const signed = verifyCheckpoint(
      `${await read('checkpoint', 'text/plain; charset=utf-8', 'no-store')}`,
      keys,
    );
    const [logged] = parseDataTile(await read('tile/data/000.p/1', 'application/octet-stream'));
    expect(toHex(entryLeafHash(logged!))).toBe(toHex(signed.root));
    expect(toHex(await read('tile/0/000.p/1', 'application/octet-stream'))).toBe(toHex(signed.root));
    expect(toHex(await read(`issuer/${toHex(logged!.chainFingerprints[0]!)}`, 'application/pkix-cert'))).toBe(
      toHex(root),
    );
  });

  it('answers anything else with a 404 that is not cached', async () => {
    const { get } = await serve();
    const tiles = [
      '0/000',
      '0/000.p/2',
      '0/0.p/1',
      '1/000.p/1',
      '6/000',
      'entries/000.p/1',
      'data/x999/x999/x999/999',
      '0/x009/x000/x000/x000/x000/000',
    ];
    for (const path of [...tiles.map((tile) => `tile/${tile}`), 'issuer/%00', `issuer/${'0'.repeat(64)}`]) {
      const response = await get(path);
      expect([path, response.status, response.headers.get('cache-control')]).toEqual([path, 404, 'no-store']);
    }
  });
});
