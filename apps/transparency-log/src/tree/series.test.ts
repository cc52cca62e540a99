import { LogService } from '@rootline/contracts';
import { deliverToLog } from '@rootline/events';
import {
  leafHash,
  parseEntryBundle,
  parseEventEntry,
  verifyCheckpoint,
  verifyInclusion,
  withPoison,
} from '@rootline/tlog';
import { describe, expect, it } from 'vitest';
import { newCa } from '../../test/authorities.ts';
import { openSite } from '../../test/site.ts';

const site = await openSite();
const root = await newCa('classic', 'Root');
const EVENT = {
  id: 'one',
  type: 'rootline.events.v1.AdministrativeAct',
  time: '2030-01-01T00:00:00Z',
  data: '{"actor": "é\\u0000"}',
};

async function start(options = {}) {
  const replica = await site.start(options);
  await replica.log.registerIssuer({ chain: [root.der] });
  return {
    ...replica,
    append: async (certificate: Uint8Array) =>
      (await replica.log.appendCertificate({ certificate, issuerFingerprint: root.fingerprint })).proof!,
    headOf: async (name: string) =>
      verifyCheckpoint(
        await (await replica.request(`${name}/checkpoint`)).text(),
        await replica.keysOf(name),
      ),
  };
}
const originOf = ({ checkpoint }: { checkpoint: string }) => checkpoint.split('\n')[0]!.split('/').at(-1);

it('counts rounds from zero, so that an alert sees a log that has signed nothing since its start', async () => {
  const { context } = await site.start();
  expect(await context.metrics.registry.metrics()).toContain('log_rounds_total{tree="certificates"} 0');
});

describe('an event', () => {
  it("becomes one entry however often it is sent, under its caller's name", async () => {
    const { log, clientFor, bytes, keysOf } = await start();
    const answers = [
      ...(await Promise.all([log.appendEvent(EVENT), log.appendEvent(EVENT)])),
      await log.appendEvent(EVENT),
    ];
    await clientFor('transparency-log', LogService).appendEvent(EVENT);

    const entries = parseEntryBundle(await bytes('events/tile/entries/000.p/2'));
    expect(entries.map(parseEventEntry)).toEqual([
      {
        ...EVENT,
        data: { actor: 'é\0' },
        source: '/rootline/ca',
        loggedAt: Number(answers[0]!.proof!.timestamp),
      },
      expect.objectContaining({ source: '/rootline/transparency-log' }),
    ]);
    for (const { proof, entry } of answers) {
      expect(entry).toEqual(entries[0]);
      const head = verifyCheckpoint(proof!.checkpoint, await keysOf('events'));
      verifyInclusion({ ...head, index: 0, leafHash: leafHash(entry), proof: proof!.hashes });
    }
  });

  it.each<[string, object]>([
    ['EVENT_MALFORMED', { data: '{' }],
    ['LOG_ENTRY_MALFORMED', { data: '[]' }],
    ['LOG_ENTRY_MALFORMED', { time: 'today' }],
    ['LOG_ENTRY_MALFORMED', { data: JSON.stringify({ subject: 'x'.repeat(65_500) }) }],
    ['REQUEST_INVALID', { id: '' }],
    ['REQUEST_INVALID', { type: 'a b' }],
  ])('is refused with %s, and holds up no other', async (code, change) => {
    const { log } = await start();
    const [bad, good] = await Promise.allSettled([
      log.appendEvent({ ...EVENT, ...change }),
      log.appendEvent(EVENT),
    ]);
    expect([bad, good]).toMatchObject([{ reason: { code } }, { value: { proof: { index: 0n } } }]);
  });

  it('that was altered in storage stops the start', async () => {
    await (await start()).log.appendEvent(EVENT);
    await site.database.query('UPDATE transparency_log.entries SET record = set_byte(record, 20, 48)');
    await expect(start()).rejects.toMatchObject({ code: 'LOG_STORAGE_DAMAGED' });
  });
});

describe('a frozen tree', () => {
  it('stays readable, keeps its entries to itself, and is named in the events tree', async () => {
    const [a, b] = [await start(), await start()];
    const [old, fresh] = [await root.issue(), await root.issue()];
    const precertificate = {
      precertificate: await root.issue({}, withPoison),
      issuerFingerprint: root.fingerprint,
    };
    await a.append(old);
    const { sct } = await a.log.appendPrecertificate(precertificate);
    const last = await a.headOf('certificates');
    const freezes = await Promise.all(
      [1, 2].map(() => b.log.freezeTree({ name: 'certificates', actor: 'ops' })),
    );
    expect(freezes).toMatchObject(Array(2).fill({ successor: 'certificates-2', size: 2n }));

    // The first replica has not heard of it.
    expect([originOf(await a.append(fresh)), originOf(await a.append(old))]).toEqual([
      'certificates-2',
      'certificates',
    ]);
    expect((await a.log.appendPrecertificate(precertificate)).sct).toEqual(sct);
    expect([await b.headOf('certificates'), (await b.headOf('certificates-2')).size]).toEqual([last, 1]);
    expect((await b.keysOf('certificates-2')).ecdsa.spki).not.toEqual(
      (await b.keysOf('certificates')).ecdsa.spki,
    );
    expect((await b.request('certificates/tile/data/000.p/2')).status).toBe(200);
    const submitted = [b.submit([fresh]), b.submit([old]), b.submit([old], 'certificates-2/ct/v1/add-chain')];
    expect((await Promise.all(submitted)).map(({ status }) => status)).toEqual([410, 200, 200]);

    await b.context.outbox.forLog.relayTo(deliverToLog(b.context.client(LogService), b.context.logger));
    expect((await b.headOf('events')).size).toBe(1);
    expect(parseEventEntry(parseEntryBundle(await b.bytes('events/tile/entries/000.p/1'))[0]!).data).toEqual({
      ...{ tree: 'certificates', size: '2', successor: 'certificates-2', actor: 'ops' },
      rootHash: Buffer.from(last.root).toString('base64'),
      isRestored: false,
    });
  });

  it('takes nothing from a round that was under way', async () => {
    const [a, b] = [await start(), await start({ instanceId: 'two' })];
    site.signing.beforeSigning = () => {
      site.signing.beforeSigning = async () => undefined;
      return b.log.freezeTree({ name: 'certificates', actor: 'ops' });
    };
    expect(originOf(await a.append(await root.issue()))).toBe('certificates-2');
    expect((await a.headOf('certificates')).size).toBe(0);
  });

  it('has no event a second time in its successor', async () => {
    const { log, headOf } = await start();
    const first = await log.appendEvent(EVENT);
    await log.freezeTree({ name: 'events', actor: 'ops' });
    expect((await log.appendEvent(EVENT)).entry).toEqual(first.entry);
    expect((await headOf('events-2')).size).toBe(0);
  });

  it.each(['certificates', 'certificates-2'])('stops the start if the row of %s is lost', async (name) => {
    await (await start()).log.freezeTree({ name: 'certificates', actor: 'ops' });
    await site.database.query('DELETE FROM transparency_log.trees WHERE name = $1', [name]);
    await expect(start()).rejects.toMatchObject({ code: 'LOG_STORAGE_DAMAGED' });
  });

  it.each([
    ['NOT_FOUND', { name: 'other', actor: 'ops' }],
    ['REQUEST_INVALID', { name: 'events', actor: '' }],
  ])('is refused with %s', async (code, request) => {
    await expect((await start()).log.freezeTree(request)).rejects.toMatchObject({ code });
  });
});
