import { createHash, generateKeyPairSync, type KeyObject, sign, verify } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { p256 } from '@noble/curves/nist.js';
import { utf8 } from '@rootline/codec';
import { KeyService } from '@rootline/contracts';
import type { KeyAlgorithm } from '@rootline/crypto';
import { startTestService } from '@rootline/host/testing';
import { generateKey, importPublicKey } from '@rootline/hybrid';
import { startTestDatabase } from '@rootline/store/testing';
import * as fc from 'fast-check';
import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { signing } from '../../index.ts';
import { type Keys, openKeys } from '../../keys/open.ts';
import { cleanText, OracleConnection } from './connection.ts';

const TOKEN = 'c2VjcmV0dG9rZW4/b2Ztb2Nr';
const MESSAGE = utf8('message');
const PAIRS: Record<string, { publicKey: KeyObject; privateKey: KeyObject }> = {
  ec: generateKeyPairSync('ec', { namedCurve: 'P-256' }),
  pq: generateKeyPairSync('ml-dsa-65'),
  ed: generateKeyPairSync('ed25519'),
};

let requests: any[];
let misbehave: ((response: ServerResponse, request: IncomingMessage) => unknown) | undefined;

function signatureOf(key: KeyObject, { digest, message, context }: any) {
  if (message)
    return sign(
      null,
      Buffer.from(message, 'base64'),
      context ? { key, context: Buffer.from(context, 'base64') } : key,
    );
  const scalar = Buffer.from(key.export({ format: 'jwk' }).d!, 'base64url');
  const { r, s } = p256.Signature.fromBytes(
    p256.sign(Buffer.from(digest, 'base64'), scalar, { prehash: false }),
  );
  // Always the high s, which is as valid.
  return Buffer.from(new p256.Signature(r, p256.Point.Fn.ORDER - s).toBytes('der'));
}

const server = createServer(async (request, response) => {
  const body = await json(request);
  requests.push({ path: request.url, authorization: request.headers.authorization, body });
  if (misbehave) return misbehave(response, request);
  const { privateKey } = PAIRS[request.url!.split('/')[1]!]!;
  response.end(JSON.stringify({ signature: signatureOf(privateKey, body).toString('base64') }));
});
async function listen(on: Server) {
  await once(on.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${(on.address() as AddressInfo).port}`;
}
const url = await listen(server);

const postgres = await startTestDatabase();
const { database } = postgres;
const dataDir = mkdtempSync(join(tmpdir(), 'rootline-oracle-'));
const write = (name: string, content: string | Uint8Array) => {
  writeFileSync(join(dataDir, name), content);
  return join(dataDir, name);
};
const pemOf = (name: string) => PAIRS[name]!.publicKey.export({ type: 'spki', format: 'pem' }) as string;
const settingsOf = (name: string) => ({
  url: `${url}/${name}`,
  tokenFile: write('token', `${TOKEN}\n`),
  publicKeyFile: write(`${name}.pem`, pemOf(name)),
});

beforeEach(async () => {
  [requests, misbehave] = [[], undefined];
  await database.query('DROP SCHEMA IF EXISTS signing CASCADE');
});
afterAll(async () => {
  server.close().closeAllConnections();
  await postgres[Symbol.asyncDispose]();
  rmSync(dataDir, { recursive: true });
});

async function start(oracles: object, rules: object[]) {
  let keys!: Keys;
  const service = await startTestService(
    { ...signing, start: async (context) => ({ bindings: [(keys = await openKeys(context)).binding] }) },
    { database, settings: { dataDir, oracles: JSON.stringify(oracles), keyCustody: JSON.stringify(rules) } },
  );
  const ensure = (algorithm: KeyAlgorithm, name = 'team/a.b.1') =>
    keys.store.ensure({ name, algorithm, callers: [], exportable: false });
  return { ...service, store: keys.store, ensure, ca: service.clientFor('ca', KeyService) };
}
const startWith = (name: string, change = {}, keys = 'team/*') =>
  start({ [name]: { ...settingsOf(name), ...change } }, [{ keys, in: `oracle:${name}` }]);

describe('a key behind an oracle', () => {
  it('sends an ECDSA digest, and gives the low s', async () => {
    const key = (await (await startWith('ec')).ensure('ecdsa-p256')).privateKey!;
    const signature = await key.sign(MESSAGE);
    expect(requests.at(-1)).toEqual({
      path: '/ec/sign',
      authorization: `Bearer ${TOKEN}`,
      body: { digest: createHash('sha256').update(MESSAGE).digest('base64'), hash: 'SHA-256' },
    });
    expect(verify('sha256', MESSAGE, PAIRS.ec!.publicKey, signature)).toBe(true);
    expect(p256.Signature.fromBytes(signature, 'der').hasHighS()).toBe(false);

    const ofDigest = await key.signDigest!(createHash('sha384').update(MESSAGE).digest());
    expect(requests.at(-1).body.hash).toBe('SHA-384');
    expect(verify('sha384', MESSAGE, PAIRS.ec!.publicKey, ofDigest)).toBe(true);
    await expect(key.signDigest!(MESSAGE)).rejects.toMatchObject({ code: 'REQUEST_INVALID' });
    await expect(key.sign(MESSAGE, { context: MESSAGE })).rejects.toMatchObject({
      code: 'SIGNATURE_CONTEXT_INVALID',
    });
  });

  it.each([
    ['pq', 'ml-dsa-65', utf8('ctx'), { algorithm: 'ML-DSA-65', context: 'Y3R4' }],
    ['ed', 'ed25519', undefined, { algorithm: 'Ed25519' }],
  ] as const)('sends the message itself to %s', async (name, algorithm, context, fields) => {
    const key = (await (await startWith(name)).ensure(algorithm)).privateKey!;
    const signature = await key.sign(MESSAGE, { context });
    expect(requests.at(-1).body).toEqual({ message: 'bWVzc2FnZQ==', ...fields });
    expect(verify(null, MESSAGE, { key: PAIRS[name]!.publicKey, context }, signature)).toBe(true);
  });

  it.each([
    ['ec', 'ecdsa', ['store', 'oracle:ec']],
    ['pq', 'ml-dsa', ['oracle:pq', 'store']],
  ])('is half of a composite key in %s, also once its rule is gone', async (name, half, places) => {
    const oracles = { [name]: settingsOf(name) };
    const first = await start(oracles, [{ keys: 'team/*', half, in: `oracle:${name}` }]);
    const { publicKey } = await first.ensure('mldsa65-ecdsa-p256');
    const { store, ca } = await start(oracles, []);
    const signature = await (await store.get('team/a.b.1')).privateKey!.sign(MESSAGE, { context: MESSAGE });
    expect(importPublicKey(publicKey).verify(MESSAGE, signature, { context: MESSAGE })).toBe(true);
    expect((await ca.listKeys({ limit: 9 })).keys[0]!.halves.map(({ place }) => place)).toEqual(places);
  });

  it('serves under one name only, whole or as a half, whatever the oracle is called', async () => {
    const [a, b] = [await startWith('ec'), await startWith('ec')];
    await Promise.all([a.ensure('ecdsa-p256'), b.ensure('ecdsa-p256')]);
    const renamed = await start({ again: settingsOf('ec') }, [
      { keys: 'team/*', half: 'ecdsa', in: 'oracle:again' },
    ]);
    for (const algorithm of ['ecdsa-p256', 'mldsa65-ecdsa-p256'] as const)
      await expect(renamed.ensure(algorithm, 'team/a.b.2')).rejects.toMatchObject({ code: 'KEY_REUSED' });
    expect(await database.query('SELECT name FROM signing.keys')).toEqual([{ name: 'team/a.b.1' }]);
  });

  it('is not made, and not put in the store instead, if the oracle is unfit or does not sign', async () => {
    const { ensure, ca } = await startWith('ec', {}, 'team/*');
    for (const algorithm of ['ecdsa-p384', 'ed25519', 'mldsa65-ecdsa-p256'] as const)
      await expect(ensure(algorithm)).rejects.toMatchObject({ code: 'CUSTODY_UNFIT' });
    misbehave = (response) => response.writeHead(401).end();
    await expect(ensure('ecdsa-p256')).rejects.toMatchObject({ code: 'CUSTODY_UNAVAILABLE' });
    expect((await ca.listKeys({ limit: 9 })).keys).toEqual([]);
  });

  it('is not imported, exported or destroyed', async () => {
    const { ca } = await start({ ec: settingsOf('ec') }, [{ keys: 'ca/*', half: 'ecdsa', in: 'oracle:ec' }]);
    const name = 'ca/classic-root-1';
    await ca.ensureKey({ name, algorithm: 'ecdsa-p256', exportable: true });
    const refusal = { code: 'KEY_NOT_EXPORTABLE', message: expect.stringContaining('lives in oracle:ec') };
    await expect(ca.exportKey({ name, passphrase: 'correct horse battery' })).rejects.toMatchObject(refusal);
    await expect(ca.destroyKey({ name })).rejects.toMatchObject(refusal);
    const privateKey = (await generateKey('ecdsa-p256')).exportPkcs8();
    await expect(ca.importKey({ name: 'ca/imported.00', privateKey })).rejects.toMatchObject({
      code: 'CUSTODY_UNFIT',
    });
  });

  it('cannot be redirected in the database, or by the settings', async () => {
    await (await startWith('ec')).ensure('ecdsa-p256');
    const signWith = async ({ store }: Awaited<ReturnType<typeof start>>) =>
      (await store.get('team/a.b.1')).privateKey!.sign(MESSAGE);
    requests = [];
    await expect(signWith(await start({}, []))).rejects.toThrow('oracle:ec, which is no longer configured');
    await expect(signWith(await start({ ec: settingsOf('ed') }, []))).rejects.toThrow('another public key');
    await database.query(`UPDATE signing.keys SET places = '{oracle:other}'`);
    const redirected = await start({ other: settingsOf('ec') }, []);
    await expect(signWith(redirected)).rejects.toMatchObject({ code: 'KEY_DAMAGED' });
    expect((await redirected.ca.listKeys({ limit: 9 })).keys).toMatchObject([
      { state: 'damaged', halves: [] },
    ]);
    expect(requests).toEqual([]);
  });
});

describe('an oracle', () => {
  const KEY = { name: 'ca/classic-issuing-1', algorithm: 'ecdsa-p256' };
  const answer = (signature: unknown) => (response: ServerResponse) =>
    response.end(JSON.stringify({ signature }));
  const ofOtherMessage = sign('sha256', utf8('other'), PAIRS.ec!.privateKey).toString('base64');

  it.each<[string, typeof misbehave, RegExp]>([
    ['lies', answer(ofOtherMessage), /does not verify/],
    ['returns no DER', answer('AAAA'), /does not verify/],
    ['returns no base64', answer('*'), /base64 signature/],
    ['returns a number', answer(7), /base64 signature/],
    ['returns garbage', (response) => response.end(Buffer.alloc(99, 0xfe)), /base64 signature/],
    ['returns too much', (response) => response.end(Buffer.alloc(2 ** 20 + 1)), /more than 1 MiB/],
    [
      'redirects',
      (response) => response.writeHead(307, { location: `${url}/ed/sign` }).end(),
      /never followed/,
    ],
    [
      'quotes the token',
      (response, { headers }) => response.writeHead(403).end(`\x1b[2J${headers.authorization}`),
      /status 403/,
    ],
    ['hangs up', (response) => response.destroy(), /cannot be reached \(ECONNRESET\)/],
  ])('that %s signs nothing, and the token is in no log or error', async (_, fault, reason) => {
    const { ca, store, logLines } = await startWith('ec', {}, KEY.name);
    await ca.ensureKey(KEY);
    misbehave = fault;
    const error = await ca.sign({ keyName: KEY.name, message: MESSAGE }).catch((refusal) => refusal);
    expect(error).toMatchObject({ kind: 'unavailable', message: expect.stringMatching(reason) });
    await expect(
      (await store.get(KEY.name)).privateKey!.signDigest!(new Uint8Array(32).fill(1)),
    ).rejects.toThrow(reason);
    expect(JSON.stringify(logLines)).toMatch(reason);
    expect(JSON.stringify([error.message, logLines])).not.toMatch(/c2VjcmV0|\\u001b/);
    expect(new Set(requests.map(({ path }) => path))).toEqual(new Set(['/ec/sign']));
  });

  it("that hangs is named before the caller's own deadline", async () => {
    const { ca } = await startWith('ec', {}, KEY.name);
    await ca.ensureKey(KEY);
    misbehave = () => undefined;
    await expect(ca.sign({ keyName: KEY.name, message: MESSAGE })).rejects.toThrow(
      'oracle:ec did not sign within 2.5 s',
    );
  });

  it.each<typeof misbehave>([() => undefined, (response) => response.write('{')])(
    'that stalls is given up, and only so many wait for it',
    async (fault) => {
      // Its own server, so that no late request reaches the next test.
      const stalling = createServer((request, response) => fault!(response, request));
      const connection = new OracleConnection(
        'oracle:ec',
        { ...settingsOf('ec'), url: await listen(stalling) },
        200,
      );
      const calls = Array.from({ length: 1025 }, () => connection.sign({}).catch(({ message }) => message));
      expect(new Set(await Promise.all(calls))).toEqual(
        new Set(['oracle:ec did not answer within 0.2 s', '1024 signatures are waiting for oracle:ec']),
      );
      connection.close();
      stalling.close().closeAllConnections();
    },
  );

  it('has its error text cut and cleaned', async () => {
    const escaped = JSON.stringify(TOKEN).replace('/', '\\/');
    expect(cleanText(Buffer.from(`bad\r\n${escaped}`), TOKEN)).toBe('bad  "***\\/***"');
    await fc.assert(
      fc.property(fc.uint8Array({ maxLength: 99 }), fc.nat(4200), (bytes, length) => {
        const text = cleanText(
          Buffer.concat([Buffer.alloc(length, Buffer.from([...bytes, 0xff])), utf8(TOKEN)]),
          TOKEN,
        );
        expect(Buffer.byteLength(text)).toBeLessThanOrEqual(4096);
        expect(text).not.toMatch(/\p{Cc}|c2Vj/u);
      }),
    );
  });
});

describe("an oracle's settings", () => {
  const utf16 = (text: string) => Buffer.from(`\ufeff${text}`.replaceAll('\n', '\r\n'), 'utf16le');

  it.each([
    ['UTF-16', utf16(`The key:\n${pemOf('ec')}`), utf16(` ${TOKEN}\n\n`)],
    ['DER', PAIRS.ec!.publicKey.export({ type: 'spki', format: 'der' }), TOKEN],
  ])('take files in %s', async (_, key, token) => {
    const files = { publicKeyFile: write('saved.key', key), tokenFile: write('saved.token', token) };
    await (await startWith('ec', files)).ensure('ecdsa-p256');
    expect(requests).toMatchObject([{ authorization: `Bearer ${TOKEN}` }]);
  });

  it.each([
    ['publicKeyFile', PAIRS.ec!.privateKey.export({ type: 'pkcs8', format: 'pem' }), /but a private key/],
    ['publicKeyFile', pemOf('ec') + pemOf('ed'), /several public keys/],
    [
      'publicKeyFile',
      generateKeyPairSync('rsa', { modulusLength: 2048 }).publicKey.export({ type: 'spki', format: 'pem' }),
      /not rsa/,
    ],
    ['tokenFile', `Bearer ${TOKEN}`, /only the token/],
    ['caFile', 'none', /of no use/],
  ])('stop the start with a bad %s', async (name, content, reason) => {
    await expect(startWith('ec', { [name]: write('bad', content) })).rejects.toThrow(reason);
  });

  it('stop the start if no rule names it, and warn of a rule that has matched nothing', async () => {
    await expect(start({ ec: settingsOf('ec') }, [])).rejects.toThrow(
      'oracle:ec holds no key and would get none',
    );
    await (await startWith('ec')).ensure('ecdsa-p256');
    const rules = ['team/a', 'team/b'].map((keys) => ({ keys, in: 'oracle:ec' }));
    const { logLines } = await start({ ec: settingsOf('ec') }, rules);
    expect(logLines.filter(({ level }) => level === 'warn')).toMatchObject([{ keys: 'team/b' }]);
  });
});
