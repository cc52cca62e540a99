import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { LogService } from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { KeyServiceStandIn, startTestService } from '@rootline/host/testing';
import { generateKey } from '@rootline/hybrid';
import { createHttpHandler } from '@rootline/platform';
import { startTestDatabase } from '@rootline/store/testing';
import {
  cosign,
  cosignerVerifiers,
  judgeCheckpoint,
  parseAddCheckpoint,
  parseCheckpoint,
} from '@rootline/tlog';
import { buildUnsignedCertificate, encodeName, randomSerial, signCertificate } from '@rootline/x509';
import { afterAll, afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { transparencyLog } from '../index.ts';

const postgres = await startTestDatabase();
const { database } = postgres;
afterAll(() => postgres[Symbol.asyncDispose]());

let signing: KeyServiceStandIn;
beforeEach(async () => {
  await database.query('DROP SCHEMA IF EXISTS transparency_log CASCADE');
  signing = new KeyServiceStandIn();
  vi.setSystemTime(Date.now());
});
afterEach(() => vi.useRealTimers());
const pass = (milliseconds: number) => vi.setSystemTime(Date.now() + milliseconds);

async function listen(handler: Parameters<typeof createServer>[1]) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

type Conduct = (response: ServerResponse, honestly: () => Promise<unknown>) => unknown;

/** Honest, but for the certificates tree while it has a `conduct`. */
async function startWitness(name: string) {
  const cosigner = { name, ed25519: await generateKey('ed25519'), mlDsa: await generateKey('ml-dsa-44') };
  const latest = new Map<string, ReturnType<typeof parseCheckpoint>>();
  const url = await listen(async (incoming, response) => {
    const request = parseAddCheckpoint(await text(incoming));
    const tree = parseCheckpoint(request.checkpoint);
    async function honestly() {
      const verdict = judgeCheckpoint(latest.get(tree.origin), tree, request);
      if (verdict.outcome === 'stale') return response.writeHead(409).end(`${verdict.size}\n`);
      if (verdict.outcome !== 'consistent') return response.writeHead(422).end();
      latest.set(tree.origin, tree);
      return response.end(await cosign(tree.text, cosigner, Date.now()));
    }
    if (!tree.origin.endsWith('/certificates')) return honestly();
    witness.oldSizes.push(request.oldSize);
    return witness.conduct ? witness.conduct(response, honestly) : honestly();
  });
  const witness = {
    cosigner,
    settings: { url, verifierKeys: cosignerVerifiers(cosigner).map(({ vkey }) => vkey) },
    oldSizes: [] as number[],
    conduct: undefined as Conduct | undefined,
  };
  return witness;
}

const signer = await generateKey('ecdsa-p256');
const subject = encodeName({ commonName: 'Root' });
const newRoot = () =>
  signCertificate(
    buildUnsignedCertificate({
      ...{ serial: randomSerial(), subject, spki: signer.publicKey.spki, ca: {} },
      issuer: { name: subject, keyId: Uint8Array.of(1), algorithm: 'ecdsa-p256' },
      ...{ notBefore: new Date(0), notAfter: new Date(1000), keyUsage: ['keyCertSign'] },
    }),
    { signer },
  );

async function start(witnesses: Record<string, { settings: object }>) {
  const named = Object.entries(witnesses).map(([name, { settings }]) => [name, settings]);
  const { service, context, logLines, clientFor } = await startTestService(transparencyLog, {
    ...{ database, peers: [signing.binding], instanceId: 'one' },
    settings: { logWitnesses: JSON.stringify(Object.fromEntries(named)) },
  });
  onTestFinished(() => service.stop!());
  const url = await listen(await createHttpHandler([service.routes!], context));
  const job = (name: string) => service.jobs!.find((one) => one.name === name);
  const log = clientFor('ca', LogService);
  return {
    ...{ job, log, metrics: context.metrics.registry },
    gather: () => job('gather cosignatures')!.run(),
    complaints: () => logLines.filter(({ level }) => level === 'warn' || level === 'error'),
    async grow(count = 1) {
      for (let done = 0; done < count; done++) {
        const certificate = await newRoot();
        pass(10);
        await log.registerIssuer({ chain: [certificate] });
        await log.appendCertificate({ certificate, issuerFingerprint: sha256(certificate) });
      }
    },
    /** Such as `3 a a`: the size, and the name on each line that is not the log's. */
    async served(path: string, tree = 'certificates') {
      const response = await fetch(`${url}/log/${tree}/${path}`);
      if (!response.ok) return response.status;
      const { size, signatures } = parseCheckpoint(await response.text());
      return [
        size,
        ...signatures
          .slice(2)
          .map(({ name }) => name)
          .sort(),
      ].join(' ');
    },
  };
}
const WITNESSED = 'witnessed-checkpoint';

it('does nothing without a witness', async () => {
  const { job, served } = await start({});
  expect([job('gather cosignatures'), await served('checkpoint'), await served(WITNESSED)]).toEqual([
    undefined,
    '0',
    404,
  ]);
});

it('gathers for every tree, once for each checkpoint, and serves lines only where they fit', async () => {
  const [a, b] = [await startWitness('a'), await startWitness('b')];
  const { grow, gather, served, complaints, log } = await start({ a, b });
  expect(await served(WITNESSED)).toBe(404);
  await grow(3);
  await gather();
  await gather();
  expect([await served('checkpoint'), await served(WITNESSED, 'events')]).toEqual(['3 a a b b', '0 a a b b']);
  await grow(2);
  expect([await served('checkpoint'), await served(WITNESSED)]).toEqual(['5', '3 a a b b']);
  await log.freezeTree({ name: 'certificates', actor: 'test' });
  await gather();
  expect([await served(WITNESSED), await served(WITNESSED, 'certificates-2')]).toEqual([
    '5 a a b b',
    '0 a a b b',
  ]);
  expect([a.oldSizes, complaints()]).toEqual([[0, 3], []]);

  await database.query(`UPDATE transparency_log.cosignatures SET root = sha256(root)`);
  expect(await served('checkpoint')).toBe('5');
});

it('follows a 409, and serves no line of a witness whose keys have changed', async () => {
  const a = await startWitness('a');
  const before = await start({ a });
  await before.grow(3);
  await before.gather();
  a.settings.verifierKeys.pop();
  const { grow, gather, served } = await start({ a });
  expect([await served('checkpoint'), await served(WITNESSED)]).toEqual(['3', 404]);
  await grow();
  await gather();
  expect([await served('checkpoint'), a.oldSizes]).toEqual(['4 a', [0, 0, 3]]);
});

it("refreshes an idle tree's cosignatures with its checkpoint", async () => {
  const { gather, job } = await start({ a: await startWitness('a') });
  const stored = () =>
    database.query<any>(`SELECT * FROM transparency_log.cosignatures WHERE tree = 'certificates'`);
  await gather();
  const [old] = await stored();
  pass(11 * 60_000);
  await job('refresh the certificates checkpoint')!.run();
  await gather();
  expect(await stored()).toMatchObject([
    { timestamp: Date.now(), lines: expect.not.stringContaining(old.lines) },
  ]);
});

it('prefers more witnesses to a newer checkpoint for 15 minutes, and backs off meanwhile', async () => {
  const [a, b] = [await startWitness('a'), await startWitness('b')];
  const { grow, gather, served } = await start({ a, b });
  await gather();
  b.conduct = (response) => response.writeHead(503).end();
  await grow();
  const asked = [];
  for (const wait of [0, 1999, 1, 3999, 1]) {
    pass(wait);
    await gather();
    asked.push(b.oldSizes.length - 1);
  }
  expect(asked).toEqual([1, 1, 2, 2, 3]);
  expect([await served('checkpoint'), await served(WITNESSED)]).toEqual(['1 a a', '0 a a b b']);
  pass(15 * 60_000);
  await grow();
  await gather();
  expect(await served(WITNESSED)).toBe('2 a a');
  b.conduct = undefined;
  pass(120_000);
  await gather();
  expect(await served(WITNESSED)).toBe('2 a a b b');
});

describe('a witness that fails', () => {
  const answering =
    (status: number, body = '', headers = {}): Conduct =>
    (response) =>
      response.writeHead(status, headers).end(body);

  it.each([
    ['hangs up', (response) => response.destroy(), 'unreachable', /hang up/],
    ['says too much', answering(200, 'x'.repeat(65_537)), 'unreachable', /exceeds/],
    ['redirects', answering(307, '', { location: '/add-checkpoint' }), 'refused', /307/],
    ['does not know the tree', answering(404), 'refused', /trust\.json/],
    ['never agrees on a size', answering(409, '1\n'), 'refused', /3 times/],
    ['gives no size', answering(409, 'secret words'), 'refused', /^it answered 409; check its url$/],
    ['signs with other keys', answering(200, '— b AAAAAAAA\n'), 'invalid', /no signature by b/],
    ['has seen more', answering(409, '9\n'), 'ahead', /size 9, above 2/],
    ['has seen another tree', answering(422), 'forked', /does not extend/],
    ['has seen another root, in version 1.0.0', answering(409, '2\n'), 'forked', /does not extend/],
  ] as [string, Conduct, string, RegExp][])(
    'is reported, and stops no other, if it %s',
    async (_, conduct, outcome, reason) => {
      const [a, b] = [await startWitness('a'), await startWitness('b')];
      b.conduct = conduct;
      const { grow, gather, served, complaints, metrics } = await start({ a, b });
      await grow(2);
      await gather();
      expect(await served('checkpoint')).toBe('2 a a');
      const level = ['ahead', 'forked'].includes(outcome) ? 'error' : 'warn';
      expect(complaints()).toMatchObject([
        { level, witness: 'b', outcome, reason: expect.stringMatching(reason) },
      ]);
      expect(await metrics.metrics()).toContain(`{tree="certificates",witness="b",outcome="${outcome}"} 1`);
    },
  );

  it('holds up neither entries nor other witnesses while it hangs, and is given up', async () => {
    const [a, silent, slow, switching] = await Promise.all(['a', 'b', 'c', 'd'].map(startWitness));
    silent!.conduct = () => undefined;
    slow!.conduct = (response) => response.write('—');
    switching!.conduct = answering(101, '', { connection: 'upgrade', upgrade: 'other' });
    const { grow, gather, served, complaints } = await start({ a: a!, b: silent!, c: slow!, d: switching! });
    const gathering = gather();
    await vi.waitUntil(async () => (await served('checkpoint')) === '0 a a', 60_000);
    await grow();
    await gathering;
    expect(complaints()).toMatchObject(Array(3).fill({ outcome: 'unreachable' }));
  });

  it('raises no alarm if another replica has overtaken this one', async () => {
    const a = await startWitness('a');
    const [slow, fast] = [await start({ a }), await start({ a })];
    a.conduct = async (_, honestly) => {
      a.conduct = undefined;
      await fast.grow();
      await fast.gather();
      await honestly();
    };
    await slow.gather();
    expect([await slow.served(WITNESSED), slow.complaints()]).toEqual(['1 a a', []]);
  });
});

it.each([
  [{ url: 'http://witness.test' }, /https/],
  [{ url: 'https://user:secret@witness.test' }, /credentials/],
  [{ verifierKeys: [] }, /one or two/],
  [{ verifierKeys: ['a+00000000+BA=='] }, /key of the witness a/],
  [{ caFile: 'roots.pem' }, /absolute/],
  [{ caFile: import.meta.filename }, /of no use/],
])('refuses the setting %j', async (change, message) => {
  const { settings } = await startWitness('a');
  await expect(start({ a: { settings: { ...settings, ...change } } })).rejects.toThrow(message);
});

it('refuses one witness under two names, and too many', async () => {
  const a = await startWitness('a');
  await expect(start({ a, b: a })).rejects.toThrow(/twice/);
  await expect(
    start(Object.fromEntries(Array.from({ length: 33 }, (_, at) => [`w${at}`, a]))),
  ).rejects.toThrow(/at most 32/);
});
