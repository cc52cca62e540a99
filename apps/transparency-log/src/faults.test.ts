import { toHex } from '@rootline/codec';
import { LogService } from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { deliverToLog } from '@rootline/events';
import type { Database, Queryable } from '@rootline/store';
import {
  encodeSct,
  entryLeafHash,
  Frontier,
  leafHash,
  type LogEntry,
  parseDataTile,
  parseEntryBundle,
  parseSct,
  verifyCheckpoint,
  verifySct,
  withPoison,
} from '@rootline/tlog';
import { expect, it } from 'vitest';
import { newCa } from '../test/authorities.ts';
import { openSite, type SctJson, toSct } from '../test/site.ts';

const site = await openSite();
const root = await newCa('classic', 'Root');
const [own, other] = [await newCa('classic', 'Own', root), await newCa('classic', 'Other', root)];
const [first, second, submitted] = [await own.issue(), await own.issue(), await other.issue()];
const precertificate = await own.issue({}, withPoison);
const EVENT = { id: 'one', type: 'act', time: '2030-01-01T00:00:00Z', data: '{}' };

type Fault = 'not written' | 'written, but reported failed';

/** The database, with its write number `failing` going wrong. A transaction is one write. */
function withFault(failing: number, fault: Fault) {
  const writes: string[] = [];
  let isArmed = false;
  async function write<Result>(what: string, run: () => Promise<Result>): Promise<Result> {
    if (!isArmed || writes.push(what) !== failing + 1) return run();
    if (fault !== 'not written') await run();
    throw new PkiError('DATABASE_UNAVAILABLE', fault);
  }
  const { database } = site;
  const query: Queryable['query'] = (text, values) => {
    const what = /(INSERT INTO|UPDATE) transparency_log\.\w+( SET \w+)?/.exec(text)?.[0];
    return what ? write(what, () => database.query(text, values)) : database.query(text, values);
  };
  const faulty = {
    query,
    poll: query,
    orm: database.orm.bind(database),
    transaction: (work: any) => write('a transaction', () => database.transaction(work)),
  };
  return { database: faulty as unknown as Database, writes, arm: () => (isArmed = true) };
}

/** Does all that writes, repeating what fails as callers do, and resolves with the writes that it took. */
async function runWith(failing: number, fault: Fault) {
  await site.reset();
  const { database, writes, arm } = withFault(failing, fault);
  const replica = await site.start({ database });
  const { log, context, request, bytes } = replica;
  arm();

  const checkpoints: string[] = [];
  const treeNames = async () =>
    ((await (await request('trees.json')).json()) as any).trees.map(({ name }: any) => name);
  /** Whatever a reader could see after each try counts as published. */
  async function persist<Result>(step: () => Promise<Result>): Promise<Result> {
    for (let tries = 1; ; tries++) {
      const [outcome] = await Promise.allSettled([step()]);
      for (const name of await treeNames())
        checkpoints.push(await (await request(`${name}/checkpoint`)).text());
      if (outcome.status === 'fulfilled') return outcome.value;
      if (tries === 2 || outcome.reason.code !== 'DATABASE_UNAVAILABLE') throw outcome.reason;
    }
  }
  const append = async (certificate: Uint8Array) => {
    checkpoints.push(
      (await log.appendCertificate({ certificate, issuerFingerprint: own.fingerprint })).proof!.checkpoint,
    );
  };
  const embed = async () =>
    (await log.appendPrecertificate({ precertificate, issuerFingerprint: own.fingerprint })).sct;
  async function submit() {
    const response = await replica.submit([submitted, other.der]);
    const body = await response.json();
    if (!response.ok) throw body;
    return encodeSct(toSct(body as SctJson));
  }

  await persist(() => log.registerIssuer({ chain: [own.der, root.der] }));
  await persist(() => append(first));
  const scts = [await persist(embed), await persist(submit)];
  await persist(() => log.appendEvent(EVENT));
  await persist(() => log.freezeTree({ name: 'certificates', actor: 'ops' }));
  await persist(() =>
    context.outbox.forLog.relayTo(deliverToLog(context.client(LogService), context.logger)),
  );
  await persist(() => append(second));
  const made = [...writes];

  // No entry is lost or there twice.
  const logged = parseDataTile(await bytes('certificates/tile/data/000.p/3'));
  const hashes: Record<string, Uint8Array[]> = {
    certificates: logged.map(entryLeafHash),
    'certificates-2': parseDataTile(await bytes('certificates-2/tile/data/000.p/1')).map(entryLeafHash),
    events: parseEntryBundle(await bytes('events/tile/entries/000.p/2')).map(leafHash),
  };
  expect(await treeNames()).toEqual(Object.keys(hashes));
  // No fork: every checkpoint that ever left is a prefix of its final tree.
  for (const checkpoint of new Set(checkpoints)) {
    const name = checkpoint.split('\n')[0]!.split('/').at(-1)!;
    const { size, root: signed } = verifyCheckpoint(checkpoint, await replica.keysOf(name));
    expect(size).toBeLessThanOrEqual(hashes[name]!.length);
    expect(Frontier.empty.extend(hashes[name]!.slice(0, size)).frontier.root).toEqual(signed);
  }
  // No lost SCT: each is kept, and its entry stands where it says, with issuers that can be fetched.
  expect([await persist(embed), await persist(submit)].map(toHex)).toEqual(scts.map(toHex));
  const { ecdsa } = await replica.keysOf('certificates');
  for (const [at, sct] of scts.entries()) {
    const entry = logged[at + 1] as LogEntry;
    expect(verifySct(parseSct(sct), entry, ecdsa, new Date('2100-01-01'))).toEqual({
      index: at + 1,
      leafHash: entryLeafHash(entry),
    });
    for (const fingerprint of entry.chainFingerprints)
      expect(sha256(await bytes(`certificates/issuer/${toHex(fingerprint)}`))).toEqual(fingerprint);
  }
  return made;
}

it.each<Fault>(['not written', 'written, but reported failed'])(
  'forks nothing and loses no SCT if any one write is %s',
  async (fault) => {
    const writes = await runWith(-1, fault);
    expect(new Set(writes)).toEqual(
      new Set([
        'INSERT INTO transparency_log.issuers',
        'UPDATE transparency_log.trees SET writer',
        'UPDATE transparency_log.trees SET size',
        'INSERT INTO transparency_log.scts',
        'a transaction',
      ]),
    );
    for (const failing of writes.keys())
      expect((await runWith(failing, fault))[failing]).toBe(writes[failing]);
  },
);
