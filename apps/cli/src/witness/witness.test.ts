import { once } from 'node:events';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toBase64 } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { createHttpHandler, createLogger, Metrics } from '@rootline/platform';
import {
  acceptCosignatures,
  cosign,
  cosignerVerifiers,
  formatAddCheckpoint,
  noteVerifier,
  originHash,
  parseCheckpoint,
} from '@rootline/tlog';
import { createLog, trustFileOf } from '@rootline/tlog/testing';
import * as fc from 'fast-check';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { MAX_EVIDENCE_FILES, openWitnessDirectory } from './directory.ts';
import { assertListeningFlags } from './listening.ts';
import { byOrigin, keyInFlag, keysInTrustFile } from './logs.ts';
import { witnessRoutes } from './routes.ts';
import { Witness } from './witness.ts';

const home = mkdtempSync(join(tmpdir(), 'rootline-witness-'));
afterAll(() => rmSync(home, { recursive: true }));
const newDirectory = () => mkdtempSync(join(home, 'state-'));

const NAME = 'witness.test/w1';
const [log, second] = [await createLog('log.test/one'), await createLog('log.test/two')];
const logs = byOrigin(keysInTrustFile(trustFileOf(log, second)));
const telemetry = { logger: createLogger('silent'), metrics: new Metrics() };

async function serve(moreLogs = logs) {
  const path = newDirectory();
  const directory = await openWitnessDirectory(path, NAME);
  const routes = witnessRoutes(new Witness(directory, moreLogs, telemetry), telemetry.metrics);
  const server = createServer(await createHttpHandler([routes], telemetry)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close().closeAllConnections();
    directory[Symbol.dispose]();
  });
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const post = (request: any) =>
    fetch(`${url}/add-checkpoint`, {
      method: 'POST',
      body: request.checkpoint ? formatAddCheckpoint(request) : request,
    });
  return {
    path,
    post,
    verifiers: cosignerVerifiers(directory.cosigner),
    latest: (origin = log.origin) => fetch(`${url}/${originHash(origin)}/checkpoint`),
    evidence: () =>
      readdirSync(path)
        .filter((file) => /^(fork|unproven)-/.test(file))
        .map((file) => JSON.parse(readFileSync(join(path, file), 'utf8'))),
  };
}

describe('add-checkpoint', async () => {
  const next = await log.request(3, 'abcde');
  const [first, fork] = [await log.request(0, 'abc'), await log.request(3, 'abX')];
  const withLines = (change: (line: string) => string) => ({
    ...next,
    checkpoint: next.checkpoint.replace(/^— .*\n/gm, change),
  });
  const isMlDsa = (line: string) => line.length > 1000;

  it('cosigns a growing tree, and serves it with only the lines that it verified', async () => {
    const { post, latest, verifiers } = await serve();
    expect((await latest()).status).toBe(404);
    for (const request of [await log.request(0, ''), first]) expect((await post(request)).status).toBe(200);
    const lines = await (await post({ ...next, checkpoint: `${next.checkpoint}— other AAAAAAAA\n` })).text();
    expect(acceptCosignatures(parseCheckpoint(next.checkpoint).text, lines, verifiers, Date.now())).toBe(
      lines,
    );
    expect(await (await latest()).text()).toBe(next.checkpoint + lines);
  });

  it.each([
    ['an unknown origin', 404, await (await createLog('other.test')).request(0, 'a')],
    ['other keys', 403, await (await createLog(log.origin)).request(3, 'abcde')],
    ['no ML-DSA line', 403, withLines((line) => (isMlDsa(line) ? '' : line))],
    ['no ECDSA line', 403, withLines((line) => (isMlDsa(line) ? line : ''))],
    [
      'wrong lines beside good ones',
      403,
      { ...next, checkpoint: next.checkpoint + first.checkpoint.split('\n\n')[1] },
    ],
    ['an extension line', 403, { ...next, checkpoint: next.checkpoint.replace('\n\n', '\nmore\n\n') }],
    ["an old size above the checkpoint's", 400, { ...next, oldSize: 6 }],
    ['an empty body', 400, ''],
    ['a note that is no checkpoint', 400, 'old 0\n\nhello\n\n— other AAAAAAAA\n'],
    [
      'bytes that are not UTF-8',
      400,
      Buffer.concat([
        Buffer.from(`${formatAddCheckpoint(next)}— `),
        Buffer.from('\xff AAAAAAAA\n', 'latin1'),
      ]),
    ],
    ['a huge body', 413, 'x'.repeat(256 * 1024 + 1)],
    ['another old size', 409, await log.request(2, 'abcde')],
    ['a smaller tree', 409, await log.request(0, 'ab')],
    ['a fork from size 0', 409, { ...fork, oldSize: 0 }, 'fork'],
    ['a fork of the same size', 422, fork, 'fork'],
    ['a larger fork', 422, await log.request(3, 'aXcde'), 'unproven'],
    ['a missing proof', 422, { ...next, proof: [] }, 'unproven'],
    ['a proof for the same size', 422, { ...first, oldSize: 3, proof: next.proof }, 'unproven'],
  ] as [string, number, any, string?][])('answers %s with %i', async (...[, status, request, kind]) => {
    const { post, latest, evidence } = await serve();
    const cosigned = first.checkpoint + (await (await post(first)).text());
    const response = await post(request);
    expect(response.status).toBe(status);
    if (status === 409)
      expect([response.headers.get('content-type'), await response.text()]).toEqual([
        'text/x.tlog.size',
        '3\n',
      ]);
    expect(await (await latest()).text()).toBe(cosigned);
    expect(evidence()).toMatchObject(kind ? [{ kind, cosigned, offered: request.checkpoint }] : []);
  });

  it('answers a proof from size 0 with 422', async () => {
    expect((await (await serve()).post({ ...next, oldSize: 0 })).status).toBe(422);
  });

  it('takes another log by its key and origin, and demands the empty root of it', async () => {
    const signer = { name: 'key.test', ed25519: await generateKey('ed25519'), mlDsa: log.signers.mlDsa };
    const { post } = await serve(byOrigin([keyInFlag(`${cosignerVerifiers(signer)[0].vkey} some tree`)]));
    const statusFor = async (leaves: string) => {
      const text = `some tree\n0\n${toBase64(log.rootOf(leaves))}\n`;
      return (await post(`old 0\n\n${text}\n${await cosign(text, signer, 1000)}`)).status;
    };
    expect([await statusFor('a'), await statusFor('')]).toEqual([422, 200]);
  });

  it('keeps a fork as evidence after false proofs have used up their room', async () => {
    const { post, evidence } = await serve();
    await post(first);
    for (let more = 1; more <= MAX_EVIDENCE_FILES + 2; more++)
      await post({ ...(await log.request(3, `abc${'d'.repeat(more)}`)), proof: [] });
    await Promise.all([post(fork), post(fork)]);
    expect(evidence().map(({ kind }) => kind)).toEqual([
      'fork',
      ...Array(MAX_EVIDENCE_FILES).fill('unproven'),
    ]);
  });
});

it('shows each kind of conflict as 0 from the start, so that an alert sees the first one rise', async () => {
  const metrics = new Metrics();
  using directory = await openWitnessDirectory(newDirectory(), NAME);
  const witness = new Witness(directory, logs, { ...telemetry, metrics });
  const counts = async () => (await metrics.registry.metrics()).match(/(?<=conflicts_total)\{.*/g);
  expect(await counts()).toEqual(['{kind="fork"} 0', '{kind="unproven"} 0', '{kind="smaller"} 0']);
  for (const leaves of ['a', 'b']) await witness.add(await log.request(0, leaves));
  expect(await counts()).toContain('{kind="fork"} 1');
});

it('releases cosignatures for one history only, whatever races, fails or restarts', async () => {
  const cosigner = {
    name: NAME,
    ed25519: await generateKey('ed25519'),
    mlDsa: await generateKey('ml-dsa-44'),
  };
  const request = fc.record({
    which: fc.constantFrom(0, 1),
    // Mostly what an honest log would send.
    oldSize: fc.option(fc.nat(6), { freq: 2 }),
    cut: fc.constantFrom(0, 0, 0, 1, 2),
    added: fc.stringMatching(/^[ab]{0,3}$/),
  });
  const step = fc.record({
    requests: fc.array(request, { minLength: 1, maxLength: 4 }),
    fault: fc.constantFrom('none', 'none', 'none', 'not written', 'written'),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(step, fc.boolean()), { minLength: 3, maxLength: 8 }),
      async (steps) => {
        let [disk, fault] = [[] as readonly string[], 'none'];
        const save = async (next: readonly string[]) => {
          await new Promise(setImmediate);
          if (fault !== 'not written') disk = next;
          if (fault !== 'none') throw new Error('disk full');
        };
        const start = () =>
          new Witness(
            { cosigner, checkpoints: disk, save, keepEvidence: async () => undefined },
            logs,
            telemetry,
          );
        let witness = start();
        const released = ['', ''];
        const leavesOf = new Map<string, string>();

        for (const [step, restarts] of steps) {
          fault = step.fault;
          const sent = await Promise.all(
            step.requests.map(async ({ which, oldSize, cut, added }) => {
              const known = released[which]!;
              const leaves = known.slice(0, Math.max(0, known.length - cut)) + added;
              leavesOf.set(toBase64(log.rootOf(leaves)), leaves);
              return {
                which,
                leaves,
                request: await [log, second][which]!.request(oldSize ?? known.length, leaves),
              };
            }),
          );
          const answers = await Promise.allSettled(sent.map(({ request }) => witness.add(request)));
          for (const [at, { which, leaves, request }] of sent.entries()) {
            const { value, reason } = answers[at] as any;
            const fits = request.oldSize === released[which]!.length && leaves.startsWith(released[which]!);
            expect(value?.outcome === 'cosigned').toBe(fits && fault === 'none');
            expect(reason?.code).toBe(fits && fault !== 'none' ? 'UNAVAILABLE' : undefined);
            if (value?.outcome === 'cosigned') released[which] = leaves;
          }
          if (restarts) witness = start();
          for (const [which, { origin }] of [log, second].entries()) {
            const served = witness.latest(originHash(origin));
            const leaves = served ? leavesOf.get(toBase64(parseCheckpoint(served).root))! : '';
            // A restart may bring out a write that was reported as failed.
            expect(restarts ? leaves.slice(0, released[which]!.length) : leaves).toBe(released[which]);
            released[which] = leaves;
          }
        }
      },
    ),
    { numRuns: 40 },
  );
});

describe('the state directory', async () => {
  const { checkpoint } = await log.request(0, 'abc');
  async function used(checkpoints = [checkpoint]) {
    const path = newDirectory();
    using directory = await openWitnessDirectory(path, NAME);
    await directory.save(checkpoints);
    return path;
  }
  const edit = (file: string, change: (text: string) => string) =>
    writeFileSync(file, change(readFileSync(file, 'utf8')));
  const [state, keys] = [
    (path: string) => join(path, 'state.json'),
    (path: string) => join(path, 'keys.pem'),
  ];

  it('is private, serves one process, and drops what a crash left half written', async () => {
    const path = await used();
    writeFileSync(`${state(path)}.0123456789ab.tmp`, '{');
    using directory = await openWitnessDirectory(path);
    expect(directory).toMatchObject({ cosigner: { name: NAME }, checkpoints: [checkpoint] });
    expect(readdirSync(path)).toEqual(['keys.pem', 'lock', 'state.json']);
    expect([path, keys(path)].map((file) => statSync(file).mode & 0o777)).toEqual([0o700, 0o600]);
    await expect(openWitnessDirectory(path)).rejects.toEqual(refusal('WITNESS_STATE_IN_USE'));
  });

  it.each([
    ['no state', (path: string) => rmSync(state(path)), /keys but no state/],
    ['an empty state', (path: string) => edit(state(path), () => ''), /damaged/],
    [
      'a lowered size',
      (path: string) => edit(state(path), (text) => text.replace('\\n3\\n', '\\n2\\n')),
      /damaged/,
    ],
    [
      'a dropped log',
      (path: string) => edit(state(path), (text) => text.replace(/"log\.test.*/, '')),
      /damaged/,
    ],
    [
      "another witness's state",
      async (path: string) => cpSync(state(await used([])), state(path)),
      /lacks the keys/,
    ],
    ['no keys', (path: string) => rmSync(keys(path)), /lacks the keys/],
    ['damaged keys', (path: string) => edit(keys(path), (text) => text.slice(0, 50)), /lacks the keys/],
  ])('is refused, and left as it is, with %s', async (_, spoil, message) => {
    const path = await used();
    await spoil(path);
    const contents = () => readdirSync(path).map((file) => readFileSync(join(path, file), 'utf8'));
    const before = contents();
    await expect(openWitnessDirectory(path, NAME)).rejects.toEqual(refusal('WITNESS_STATE_INVALID', message));
    expect(contents()).toEqual(before);
  });

  it('is finished after a crash before its keys were written', async () => {
    const path = await used([]);
    rmSync(keys(path));
    (await openWitnessDirectory(path, NAME))[Symbol.dispose]();
    expect(readdirSync(path)).toContain('keys.pem');
  });

  it('needs a good name, keeps it, and takes over no other directory', async () => {
    await expect(openWitnessDirectory('', NAME)).rejects.toEqual(refusal('USAGE'));
    await expect(openWitnessDirectory(newDirectory())).rejects.toEqual(refusal('USAGE', /--name/));
    await expect(openWitnessDirectory(newDirectory(), 'a b')).rejects.toEqual(refusal('NOTE_KEY_MALFORMED'));
    await expect(openWitnessDirectory(await used(), 'new')).rejects.toEqual(
      refusal('WITNESS_STATE_INVALID', /belongs/),
    );
    await expect(openWitnessDirectory(home, NAME)).rejects.toEqual(
      refusal('WITNESS_STATE_INVALID', /other files/),
    );
    await expect(openWitnessDirectory(keys(await used()), NAME)).rejects.toEqual(refusal('FILE_UNWRITABLE'));
  });
});

describe('the flags', () => {
  it.each([
    [{ port: '65536' }, /--port/],
    [{ host: '' }, /--host/],
    [{ tlsCert: 'tls.pem' }, /both/],
    [{ host: '0.0.0.0' }, /beyond loopback/],
    [{ publicUrl: 'http://witness.test' }, /https/],
    [{ publicUrl: 'https://user@witness.test' }, /credentials/],
  ])('are refused with %j', (change, message) => {
    expect(() => assertListeningFlags({ stateDir: '', host: '127.0.0.1', port: '0', ...change })).toThrow(
      refusal('USAGE', message),
    );
  });

  it('never weaken a tree of trust.json with one of its keys', () => {
    const { vkey } = noteVerifier('rfc6962', log.origin, log.signers.ecdsa.publicKey);
    expect(byOrigin([...keysInTrustFile(trustFileOf(log)), keyInFlag(vkey)]).get(log.origin)).toHaveLength(2);
    expect(() => keyInFlag(vkey.slice(1))).toThrow(refusal('USAGE', /--log/));
  });

  it('take no trust.json that lacks a key or is damaged', () => {
    const file = trustFileOf({ trusted: { ...log.trusted, mlDsaPublicKey: undefined } });
    expect(() => keysInTrustFile(file)).toThrow(refusal('TRUST_FILE_INVALID', /logs\.0\.mlDsaPublicKey/));
    const mistyped = trustFileOf({ trusted: { ...log.trusted, origin: 'log.test/0ne' } });
    expect(() => keysInTrustFile(mistyped)).toThrow(refusal('TRUST_FILE_INVALID', /do not match/));
    expect(() => keysInTrustFile(Buffer.from('Ours:\n{\n,}'))).toThrow(
      refusal('TRUST_FILE_INVALID', /not a JSON object \(line 3/),
    );
  });
});
