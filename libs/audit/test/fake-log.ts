import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toBase64, toHex, toPem, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import {
  encodeBundleEntry,
  encodeEventEntry,
  encodeTileEntry,
  entryLeafHash,
  isPrecertificate,
  leafHash,
  loggedTbs,
  parseTrust,
} from '@rootline/tlog';
import type { Certificate } from '@rootline/x509';
import { onTestFinished } from 'vitest';
import { audit, type AuditOptions, AuditState, Misbehaviour } from '../src/index.ts';
import { createCa, MINUTE, START } from './fake-ca.ts';
import { createTree, type FakeTree, type Files } from './fake-tree.ts';

export const root = await createCa('hybrid-root-1', undefined, 'ml-dsa-44');
export const issuing = await createCa('hybrid-issuing-1', root, 'ml-dsa-44');

/** An installation in memory, with a clock of its own. What `publish` wrote can be spoilt in `files`. */
export class FakeLog {
  readonly home = mkdtempSync(join(tmpdir(), 'rootline-test-'));
  readonly stateFile = join(this.home, 'state.json');
  files: Files = new Map();
  trees: FakeTree[] = [];
  roots = [root];
  now = START;
  reads: string[] = [];
  onSleep: () => unknown = () => undefined;

  readonly source = {
    location: 'memory',
    read: async (path: string) => (this.reads.push(path), this.files.get(path)),
  };

  /** With both CAs, one leaf and one event. */
  static async create() {
    const log = new FakeLog();
    onTestFinished(() => rmSync(log.home, { recursive: true }));
    log.trees = [await createTree('certificates'), await createTree('events')];
    log.add(root.certificate, [root.certificate]);
    log.add(issuing.certificate, root.chain);
    await log.issue();
    log.addEvent('AdministrativeAct', { actor: 'admin' });
    for (const ca of [root, issuing]) log.files.set(ca.crlPath, await ca.crl(log.now));
    return log.publish();
  }

  get certificates() {
    return this.trees.findLast(({ kind }) => kind === 'certificates') as FakeTree;
  }

  get events() {
    return this.trees.findLast(({ kind }) => kind === 'events') as FakeTree;
  }

  get trustFile() {
    const roots = this.roots.map(({ name, certificate: { der } }) => ({
      hierarchy: name.replace(/-root.*/, ''),
      fingerprint: toHex(sha256(der)),
      certificate: toPem('CERTIFICATE', der),
    }));
    return { version: 1, roots, logs: this.trees.map((tree) => tree.describe()) };
  }

  get trust() {
    return parseTrust(utf8(JSON.stringify(this.trustFile)));
  }

  text(path: string) {
    return new TextDecoder().decode(this.files.get(path));
  }

  add(certificate: Certificate, chain: Certificate[] = issuing.chain, change: object = {}) {
    const { name, entries } = this.certificates;
    const { der } = certificate;
    for (const issuer of chain) this.files.set(`log/${name}/issuer/${toHex(sha256(issuer.der))}`, issuer.der);
    const entry = {
      ...(isPrecertificate(certificate)
        ? {
            type: 'precertificate',
            precertificate: der,
            tbs: loggedTbs(der),
            issuerKeyHash: sha256(chain[0].spki),
          }
        : { type: 'certificate', certificate: der }),
      ...{
        index: entries.length,
        timestamp: this.now,
        chainFingerprints: chain.map(({ der }) => sha256(der)),
      },
      ...change,
    };
    entries.push({ record: encodeTileEntry(entry), hash: entryLeafHash(entry) });
    return entry;
  }

  async issue(change = {}) {
    const certificate = await issuing.issue(change);
    this.add(certificate);
    return certificate;
  }

  addRecord(entry: Uint8Array) {
    this.events.entries.push({ record: encodeBundleEntry(entry), hash: leafHash(entry) });
  }

  addEvent(type: string, data: object, change = {}) {
    const id = String(this.events.entries.length);
    const event = {
      id,
      data,
      loggedAt: this.now,
      time: new Date(this.now).toISOString(),
      source: '/rootline/ca',
    };
    this.addRecord(encodeEventEntry({ ...event, type: `rootline.events.v1.${type}`, ...change }));
  }

  addEvents(count: number) {
    for (let made = 0; made < count; made++) this.addEvent('AdministrativeAct', {});
  }

  async freeze({ isLogged = true, isRestored = false } = {}) {
    const old = this.certificates;
    await this.publish();
    old.frozen = true;
    this.trees.splice(1, 0, await createTree('certificates-2'));
    const data = { tree: old.name, size: String(old.entries.length), rootHash: toBase64(old.root) };
    if (isLogged)
      this.addEvent(
        'TreeFrozen',
        { ...data, successor: 'certificates-2', ...(isRestored && { isRestored }) },
        { source: '/rootline/transparency-log' },
      );
    await this.publish();
    return old;
  }

  async publish() {
    this.now += 1000;
    for (const tree of this.trees) if (!tree.frozen) await tree.publish(this.files, this.now);
    const trees = this.trees.map(({ name, kind, origin, frozen }) => ({ name, kind, origin, frozen }));
    this.files.set('log/trees.json', utf8(JSON.stringify({ trees })));
    return this;
  }

  get options() {
    const sleep = async (ms: number) => void ((this.now += ms), await this.onSleep());
    const { source, trust } = this;
    return {
      source,
      trust,
      maxAgeMs: 60 * MINUTE,
      graceMs: 10 * MINUTE,
      clock: { now: () => this.now, sleep },
    };
  }

  /** With the state file, unless `isNew`. */
  async audit({ isNew = false, ...options }: Partial<AuditOptions> & { isNew?: boolean } = {}) {
    using state = await AuditState.open(isNew ? undefined : this.stateFile);
    return await audit({ ...this.options, state, ...options });
  }

  /** `sound`, the kind of misbehaviour, or the code of another error. */
  verdict(options?: Parameters<FakeLog['audit']>[0]) {
    return this.audit(options).then(
      () => 'sound',
      (error) =>
        error instanceof Misbehaviour ? error.evidence.kind : (error.code ?? Promise.reject(error)),
    );
  }

  /** The evidence file of an audit that must find misbehaviour. */
  async evidence(options?: Parameters<FakeLog['audit']>[0]) {
    const outcome = await this.audit(options).catch((error) => error);
    if (!(outcome instanceof Misbehaviour)) throw new Error('no misbehaviour was found', { cause: outcome });
    return JSON.parse(outcome.format('memory', new Date(this.now)));
  }

  flip(path: string, position: number, mask = 1) {
    const bytes = new Uint8Array(this.files.get(path) ?? []);
    bytes[position % bytes.length] ^= mask;
    this.files.set(path, bytes);
  }
}
