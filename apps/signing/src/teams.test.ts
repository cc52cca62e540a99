import { hash } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toHex, utf8 } from '@rootline/codec';
import { bind, CallerService, CaService, LogService } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { deliverToLog } from '@rootline/events';
import { startTestService } from '@rootline/host/testing';
import { createHttpHandler } from '@rootline/platform';
import { startTestDatabase } from '@rootline/store/testing';
import { BACKDATE_MS } from '@rootline/x509';
import { createAuthority } from '@rootline/x509/testing';
import { afterAll, afterEach, describe, expect, it, vi } from 'vitest';
import { signing } from './index.ts';

const DAY_MS = 86_400_000;
const down = () => {
  throw new PkiError('UNAVAILABLE', 'down');
};

const authority = await createAuthority('Root', 'ecdsa-p256');
const ca = bind(CaService, {
  ...{ issueCertificate: down, issueServerCertificate: down, listRoots: down },
  getCertificate: async () => ({}),
  async issueSigningCertificate({ publicKey: spki }) {
    const { der, serial } = await authority.issue({
      spki,
      notBefore: new Date(Date.now() - BACKDATE_MS),
      notAfter: new Date(Date.now() + 90 * DAY_MS),
    });
    return { issued: { serial: toHex(serial), certificate: der } };
  },
});
const callers = bind(CallerService, {
  authenticate: async () => ({ role: 'admin', actor: 'key:1', owner: 'key:admin' }),
});

/** Like the real log, it takes as a repeat only what is equal in every field. */
const entries = new Set<string>();
let isLogDown = false;
const log = bind(LogService, {
  ...{ registerIssuer: down, appendCertificate: down, appendPrecertificate: down },
  ...{ submitChain: down, freezeTree: down, listTrees: down },
  async appendEvent({ id, type, time, data }) {
    if (isLogDown) down();
    const entry = JSON.stringify({ id, type, time, data });
    entries.add(entry);
    return { entry: utf8(entry), proof: { checkpoint: 'checkpoint\n' } };
  },
});

const postgres = await startTestDatabase({ fsync: 'off' });
const { database } = postgres;
const dataDir = await mkdtemp(join(tmpdir(), 'rootline-teams-'));
const { service, context } = await startTestService(signing, {
  database,
  peers: [ca, callers, log],
  settings: { dataDir },
});
const server = createServer(await createHttpHandler([service.routes!], context)).listen(0, '127.0.0.1');
await once(server, 'listening');
afterEach(() => {
  isLogDown = false;
  vi.useRealTimers();
});
afterAll(async () => {
  server.close().closeAllConnections();
  await service.stop?.();
  await postgres[Symbol.asyncDispose]();
  await rm(dataDir, { recursive: true });
});

async function call(path: string, body?: object, headers = {}): Promise<any> {
  const { port } = server.address() as AddressInfo;
  const init = { headers: { 'content-type': 'application/json', ...headers }, body: JSON.stringify(body) };
  const url = `http://127.0.0.1:${port}/api/v1/signing/accounts${path}`;
  return (await fetch(url, body && { method: 'POST', ...init })).json();
}

/** ECDSA, so that a signature made anew would differ. */
async function newTeam(name: string) {
  await call('', { name });
  await call(`/${name}/keys`, { name: 'main', algorithm: 'ecdsa-p256' });
  return (headers = {}) => call(`/${name}/keys/main/payloads`, { payloads: ['aGk='] }, headers);
}

it('renews a certificate at its first use past halfway', async () => {
  const sign = await newTeam('renewal');
  const start = Date.now();
  const serials = [];
  for (const days of [0, 44, 46, 47]) {
    vi.setSystemTime(start + days * DAY_MS);
    await sign();
    serials.push((await call('/renewal/keys/main')).serial);
  }
  expect(serials.map((serial) => serials.indexOf(serial))).toEqual([0, 0, 2, 2]);
});

describe('a signature that is stored and not logged', () => {
  const ONCE = { 'idempotency-key': 'once' };
  const entriesOf = (id: string) => [...entries].filter((entry) => JSON.parse(entry).id === id);

  async function cutShort(account: string) {
    const sign = await newTeam(account);
    isLogDown = true;
    expect(await sign(ONCE)).toMatchObject({ code: 'UNAVAILABLE' });
    const [{ id, signatures }] = await database.query<any>(
      'SELECT id, signatures FROM signing.signatures WHERE account = $1',
      [account],
    );
    return { sign, id, signature: Buffer.from(signatures).toString('base64') };
  }

  it('leaves by no route, and is what a retry gives, counted once', async () => {
    const { sign, id, signature } = await cutShort('retry');
    for (const answer of [await sign(ONCE), await call(`/retry/signatures/${id}`)])
      expect(answer).toMatchObject({ code: 'UNAVAILABLE' });
    expect(JSON.stringify(await call('/retry/signatures'))).not.toContain(signature);

    isLogDown = false;
    expect(await sign(ONCE)).toMatchObject({ id, signed: [signature] });
    expect((await call('/retry')).usage).toMatchObject([{ signatures: 1 }]);
  });

  it('is logged by the relay, as the one entry that a retry proves', async () => {
    const { sign, id, signature } = await cutShort('crash');
    isLogDown = false;
    expect(entriesOf(id)).toEqual([]);
    await context.outbox.forLog.relayTo(deliverToLog(context.client(LogService), context.logger));
    const relayed = entriesOf(id);
    expect(relayed).toEqual([expect.stringContaining(hash('sha256', Buffer.from(signature, 'base64')))]);
    expect([(await sign(ONCE)).id, entriesOf(id)]).toEqual([id, relayed]);
  });
});

it('gives a key at most 100 versions', async () => {
  const sign = await newTeam('versions');
  await database.query(`UPDATE signing.team_keys SET version = 99 WHERE account = 'versions'`);
  const rotate = () => call('/versions/keys/main/rotate', { algorithm: 'ed25519' });
  expect([(await rotate()).version, (await rotate()).code]).toEqual([100, 'SIGNING_LIMIT_REACHED']);
  expect((await sign()).version).toBe(100);
});

it('lets no race pass the limit of 50 keys', async () => {
  await call('', { name: 'racing' });
  await database.query(
    `INSERT INTO signing.team_keys (account, name, purpose, version)
     SELECT 'racing', 'old-' || n, 'oracle', 1 FROM generate_series(1, 49) n`,
  );
  const answers = await Promise.all(
    [...'abcdef'].map((name) => call('/racing/keys', { name, purpose: 'oracle' })),
  );
  expect(answers.map(({ code }) => code ?? 'OK').sort()).toEqual([
    'OK',
    ...Array(5).fill('SIGNING_LIMIT_REACHED'),
  ]);
});
