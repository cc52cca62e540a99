import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { fromBase64, toPem, utf8 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { verifyConsistency, witnessPolicy } from '@rootline/tlog';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { provedEntry, verifiedHead } from '../test/evidence.ts';
import { createCa, MINUTE } from '../test/fake-ca.ts';
import { FakeLog } from '../test/fake-log.ts';
import { createWitness } from '../test/fake-witness.ts';
import { AuditState, headOf } from './index.ts';

const CHECKPOINT = 'log/events/checkpoint';

async function grown(count: number) {
  const log = await FakeLog.create();
  log.addEvents(count);
  return log.publish();
}

describe('tiles', () => {
  it('are all read, on three levels, and a wrong one in the middle is caught', async () => {
    const log = await grown(65_536 + 300);
    const { trees } = await log.audit({ isNew: true });
    expect(trees.map(({ added }) => added)).toEqual([3, 65_837]);
    const current = [...log.files.keys()].filter(
      (path) => !/events\/tile\/\w+\/000\.p\/1$/.test(path) || path.includes('/2/'),
    );
    expect(current.filter((path) => !log.reads.includes(path))).toEqual([]);

    log.flip('log/events/tile/1/000', 8000);
    expect(await log.evidence()).toMatchObject({
      kind: 'tile-invalid',
      message: expect.stringContaining('tile/1/000'),
    });
  });

  it.each([
    ['tile/entries/001', 'entry-altered'],
    ['tile/0/001', 'tile-invalid'],
    ['tile/0/002.p/89', 'tile-invalid'],
    ['tile/1/000.p/2', 'tile-invalid'],
  ])('%s, altered, is kept as evidence that may be the fault of a mirror', async (tile, kind) => {
    const log = await grown(600);
    const path = `log/events/${tile}`;
    log.flip(path, 40);
    const evidence = await log.evidence();
    expect(evidence).toMatchObject({ kind, basis: 'served', meaning: expect.stringContaining('mirror') });
    expect(fromBase64(evidence.files[path])).toEqual(log.files.get(path));
    expect(verifiedHead(log.trust, evidence.checkpoints[0]).size).toBe(601);
    expect(existsSync(log.stateFile)).toBe(false);
  });

  it('may be compressed, or full where a partial one was asked for', async () => {
    const log = await grown(10);
    const checkpoint = log.files.get(CHECKPOINT)!;
    log.addEvents(300);
    (await log.publish()).files.set(CHECKPOINT, checkpoint);
    for (const level of ['0', 'entries']) log.files.delete(`log/events/tile/${level}/000.p/11`);
    log.files.set('log/events/tile/entries/000', gzipSync(log.files.get('log/events/tile/entries/000')!));
    expect((await log.audit()).trees[1]!.added).toBe(11);
  });

  it('may not have an entry too many, and give no verdict when withheld', async () => {
    const log = await grown(1);
    log.files.set(
      'log/events/tile/entries/000.p/2',
      Uint8Array.of(...log.files.get('log/events/tile/entries/000.p/2')!, 0, 0),
    );
    expect(await log.verdict()).toBe('entry-altered');
    log.files.delete('log/events/tile/entries/000.p/2');
    expect(await log.verdict()).toBe('AUDIT_FILE_MISSING');
  });
});

it('passes no flipped byte of any file', async () => {
  const log = await grown(300);
  log.reads = [];
  await log.audit({ isNew: true });
  const sound = log.files;
  const { trust } = log;
  for (const path of new Set(log.reads.filter((one) => sound.has(one)))) {
    const property = fc.asyncProperty(
      fc.noBias(fc.nat()),
      fc.integer({ min: 1, max: 255 }),
      async (position, mask) => {
        log.files = new Map(sound);
        log.flip(path, position, mask);
        expect(await log.verdict({ isNew: true, trust }), path).toMatch(/-|^AUDIT_|^UNAVAILABLE$/);
      },
    );
    await fc.assert(property, { numRuns: 8 });
  }
});

describe('checkpoints', () => {
  it.each([
    ['ML-DSA', 5],
    ['ECDSA', 4],
  ])('need the %s signature', async (_, line) => {
    const log = await FakeLog.create();
    log.files.set(CHECKPOINT, utf8(log.text(CHECKPOINT).split('\n').toSpliced(line, 1).join('\n')));
    expect(await log.evidence()).toMatchObject({
      kind: 'checkpoint-invalid',
      message: expect.stringContaining('no signature by'),
    });
  });

  it.each([
    [61 * MINUTE, 'AUDIT_CHECKPOINT_STALE'],
    [59 * MINUTE, 'sound'],
    [-6 * MINUTE, 'AUDIT_CHECKPOINT_IN_FUTURE'],
  ])('%d ms old are %s', async (age, verdict) => {
    const log = await FakeLog.create();
    log.now += age;
    expect(await log.verdict()).toBe(verdict);
  });

  it('prove a rollback if the smaller is signed later', async () => {
    const log = await grown(5);
    await log.audit();
    const state = readFileSync(log.stateFile, 'utf8');
    log.events.entries.length = 3;
    const evidence = await (await log.publish()).evidence();
    expect(evidence).toMatchObject({ kind: 'rollback', basis: 'signed' });
    const [smaller, larger] = evidence.checkpoints.map((note: string) => verifiedHead(log.trust, note));
    expect([smaller.size, larger.size, smaller.timestamp > larger.timestamp]).toEqual([3, 6, true]);
    expect(readFileSync(log.stateFile, 'utf8')).toBe(state);
  });

  it('that are smaller and older are a stale cache, unless the later entries are gone too', async () => {
    const log = await FakeLog.create();
    const old = new Map(log.files);
    log.addEvents(5);
    await (await log.publish()).audit();
    const current = log.files.get(CHECKPOINT)!;
    log.files.set(CHECKPOINT, old.get(CHECKPOINT)!);
    expect(await log.verdict()).toBe('AUDIT_CHECKPOINT_BEHIND');
    log.onSleep = () => log.files.set(CHECKPOINT, current);
    expect(await log.verdict()).toBe('sound');

    log.onSleep = () => undefined;
    log.files = old;
    expect(await log.evidence()).toMatchObject({ kind: 'rollback', basis: 'served' });
    log.files.delete('log/trees.json');
    expect(await log.verdict()).toBe('AUDIT_CHECKPOINT_BEHIND');
  });

  it.each([0, 1, 400])('prove a split view that is %d entries larger', async (more) => {
    const log = await grown(300);
    await log.audit();
    log.events.entries.length = 100;
    log.addEvents(201 + more);
    const evidence = await (await log.publish()).evidence();
    expect(evidence).toMatchObject({ kind: 'split-view', basis: 'signed' });
    const [one, other] = evidence.checkpoints.map((note: string) => verifiedHead(log.trust, note));
    const oldRoot = more ? fromBase64(evidence.consistency.root) : other.root;
    const proof = evidence.consistency?.proof.map(fromBase64) ?? [];
    verifyConsistency({ oldSize: one.size, newSize: other.size, oldRoot, newRoot: other.root, proof });
    expect(oldRoot).not.toEqual(one.root);
  });

  it('that someone else was given show a split view to a new auditor', async () => {
    const log = await grown(2);
    const given = [headOf(log.trust.trees[1]!, log.text(CHECKPOINT))];
    expect(await log.verdict({ given, isNew: true })).toBe('sound');
    log.events.entries.pop();
    log.addEvents(3);
    expect(await (await log.publish()).verdict({ given, isNew: true })).toBe('split-view');
  });
});

describe('witnesses', async () => {
  const [one, two] = [await createWitness('one.test'), await createWitness('two.test')];
  const policy = (quorum: number) => ({ witnesses: witnessPolicy([one.vkey, two.vkey], quorum) });
  async function witnessed(log: FakeLog, time = log.now) {
    for (const { name } of log.trees)
      log.files.set(
        `log/${name}/witnessed-checkpoint`,
        utf8(await one.cosign(log.text(`log/${name}/checkpoint`), time)),
      );
    return log;
  }

  it('must reach their quorum, on the checkpoint or on an earlier one', async () => {
    const log = await FakeLog.create();
    expect(await log.verdict(policy(1))).toBe('AUDIT_NOT_WITNESSED');
    (await witnessed(log)).addEvents(1);
    await log.publish();
    expect((await log.audit(policy(1))).trees[1]!.witnessing).toEqual({ size: 1, witnesses: ['one.test'] });
    expect(await log.verdict(policy(2))).toBe('AUDIT_NOT_WITNESSED');
    for (const path of ['log/certificates/checkpoint', CHECKPOINT])
      log.files.set(path, utf8(await two.cosign(await one.cosign(log.text(path), log.now), log.now)));
    expect(await log.verdict(policy(2))).toBe('sound');
  });

  it.each([
    ['an old cosignature', -61, 0],
    ['a new cosignature on an old checkpoint', 61, 61],
  ])('do not count with %s', async (_, cosignedAfter, later) => {
    const log = await FakeLog.create();
    await witnessed(log, log.now + cosignedAfter * MINUTE);
    log.now += later * MINUTE;
    expect(await (await log.publish()).verdict(policy(1))).toBe('AUDIT_NOT_WITNESSED');
  });

  it('show a split view when they were given another tree, and cannot be forged', async () => {
    const log = await witnessed(await grown(1));
    log.events.entries.pop();
    log.addEvents(2);
    expect(await (await log.publish()).verdict(policy(1))).toBe('split-view');
    const { length } = (await witnessed(log)).files.get('log/events/witnessed-checkpoint')!;
    log.flip('log/events/witnessed-checkpoint', length - 20);
    expect(await log.verdict(policy(1))).toBe('checkpoint-invalid');
  });
});

describe('a frozen tree', () => {
  it('never goes stale, and must end where its event says', async () => {
    const log = await FakeLog.create();
    const old = await log.freeze();
    log.now += 120 * MINUTE;
    await log.issue();
    expect(await (await log.publish()).verdict()).toBe('sound');

    const [first, second] = log.trees;
    log.trees[1] = old;
    await log.issue();
    log.trees.splice(0, 2, first!, second!);
    await old.publish(log.files, log.now);
    const evidence = await log.evidence();
    expect(evidence).toMatchObject({ kind: 'freeze-broken', basis: 'signed' });
    expect(provedEntry(log.trust, evidence.entries[0]).data.size).toBe('3');
    expect(verifiedHead(log.trust, evidence.checkpoints[0]).size).toBe(4);
  });

  it('needs its event', async () => {
    const log = await FakeLog.create();
    await log.freeze({ isLogged: false });
    expect(await log.verdict()).toBe('AUDIT_PENDING');
    log.now += 10 * MINUTE;
    expect(await log.verdict()).toBe('freeze-unlogged');
  });

  it('or a new root makes trust.json out of date, also on a mirror that lists no trees', async () => {
    const log = await FakeLog.create();
    const { trust } = log;
    await log.freeze();
    expect(await log.verdict({ trust })).toBe('AUDIT_TRUST_OUTDATED');
    log.files.delete('log/trees.json');
    expect(await log.verdict({ trust })).toBe('AUDIT_TRUST_OUTDATED');
    expect(await log.verdict()).toBe('sound');
    log.files.set('roots.pem', utf8(toPem('CERTIFICATE', (await createCa('hybrid-root-2')).certificate.der)));
    expect(await log.verdict()).toBe('AUDIT_TRUST_OUTDATED');
  });
});

describe('the state', () => {
  const tilesRead = (log: FakeLog) => log.reads.splice(0).filter((path) => path.includes('tile/entries/'));

  it('lets an audit go on where it was cut off, and then reads only what is new', async () => {
    const log = await grown(1000);
    const read = (path: string) =>
      path.endsWith('entries/002')
        ? Promise.reject(new PkiError('UNAVAILABLE', 'down'))
        : log.source.read(path);
    expect(await log.verdict({ source: { location: '', read } })).toBe('UNAVAILABLE');
    tilesRead(log);
    expect((await log.audit()).trees[1]!.added).toBe(1001 - 512);
    expect(tilesRead(log)).toEqual(['log/events/tile/entries/002', 'log/events/tile/entries/003.p/233']);
    await log.audit();
    expect(tilesRead(log)).toEqual([]);
  });

  it('is saved during a long audit and on a signal, but never past a bad entry', async () => {
    const log = await grown(1000);
    const verified = () => JSON.parse(readFileSync(log.stateFile, 'utf8')).trees.events.verified;
    const stop = new AbortController();
    const onProgress = ({ done }: any) => done === 256 && stop.abort(new Error('SIGINT'));
    expect([await log.verdict({ signal: stop.signal, onProgress }), verified()]).toEqual([
      'AUDIT_INTERRUPTED',
      256,
    ]);
    log.flip('log/events/tile/entries/003.p/233', 50);
    expect([await log.verdict({ onProgress: () => (log.now += 6000) }), verified()]).toEqual([
      'entry-altered',
      768,
    ]);
    expect(await log.verdict()).toBe('entry-altered');
  });

  it.each([
    ['lost', (file: string) => rmSync(file)],
    ['damaged', (file: string) => writeFileSync(file, 'x'.repeat(5000))],
  ])('rebuilds an index that is %s, and reports no certificate twice', async (_, spoil) => {
    const log = await FakeLog.create();
    await log.audit();
    spoil(`${log.stateFile}.index`);
    await log.issue();
    const seen: number[] = [];
    tilesRead(await log.publish());
    await log.audit({ onCertificate: ({ index }) => void seen.push(index) });
    expect([seen, tilesRead(log).length]).toEqual([[3], 1]);
  });

  it('is refused if it is damaged, newer, in use or that of another log', async () => {
    const [log, other] = [await FakeLog.create(), await FakeLog.create()];
    await other.audit();
    for (const text of ['{"version":1', '{"version":2}', readFileSync(other.stateFile, 'utf8')]) {
      writeFileSync(log.stateFile, text);
      expect(await log.verdict()).toBe('AUDIT_STATE_INVALID');
      expect(readFileSync(log.stateFile, 'utf8')).toBe(text);
    }
    using held = await AuditState.open(other.stateFile);
    await held.save();
    expect(await other.verdict()).toBe('AUDIT_STATE_IN_USE');
  });
});
