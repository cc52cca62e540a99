import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { utf8 } from '@rootline/codec';
import {
  leafHash,
  parseProofFile,
  verifyCertificateProof,
  verifyInclusion,
  witnessPolicy,
} from '@rootline/tlog';
import { expect, it } from 'vitest';
import { verifiedHead } from '../test/evidence.ts';
import { FakeLog, issuing } from '../test/fake-log.ts';
import { createWitness } from '../test/fake-witness.ts';
import { directorySource, exportLog, proveCertificate, proveEvent } from './index.ts';

const code = (expected: string) => expect.objectContaining({ code: expected });

async function exported() {
  const log = await FakeLog.create();
  const directory = join(log.home, 'site');
  await exportLog(directory, log.options);
  return { log, directory, source: directorySource(directory) };
}

it('adds only what is new, and leaves a directory that old and new auditors accept', async () => {
  const { log, directory, source } = await exported();
  await log.audit({ source });
  log.addEvents(600);
  (await log.publish()).reads = [];
  await exportLog(directory, log.options);
  expect(log.reads.filter((path) => path.includes('tile/data'))).toEqual([]);
  expect(existsSync(join(directory, 'log/events/tile/entries/000.p'))).toBe(false);
  expect((await log.audit({ source })).trees[1]!.added).toBe(600);
  expect(await log.audit({ source, isNew: true })).toMatchObject({ crls: 2 });
});

it.each<[string, (log: FakeLog) => unknown]>([
  [
    'a bad tile',
    async (log) => (log.addEvents(600), (await log.publish()).flip('log/events/tile/entries/001', 30)),
  ],
  ['a fork', (log) => ((log.events.entries.length = 0), log.addEvents(600), log.publish())],
])('stays as good as it was when the log serves %s', async (_, spoil) => {
  const { log, directory, source } = await exported();
  const checkpoint = log.text('log/events/checkpoint');
  await spoil(log);
  await expect(exportLog(directory, log.options)).rejects.toEqual(code('LOG_MISBEHAVING'));
  expect(readFileSync(join(directory, 'log/events/checkpoint'), 'utf8')).toBe(checkpoint);
  expect(await log.verdict({ source })).toBe('sound');
});

it('proves certificates and events from an export, against the witnessed checkpoint too', async () => {
  const { log, directory, source } = await exported();
  const witness = await createWitness('witness.test');
  const policy = witnessPolicy([witness.vkey]);
  const early = await log.issue();
  const cosigned = await witness.cosign((await log.publish()).text('log/certificates/checkpoint'), log.now);
  log.files.set('log/certificates/witnessed-checkpoint', utf8(cosigned));
  const late = await log.issue();
  await exportLog(directory, (await log.publish()).options);
  const { trust } = log;
  const proofOf = async (der: Uint8Array, isWitnessed = false) =>
    parseProofFile(utf8((await proveCertificate({ source, trust, isWitnessed }, der)).text));

  expect(verifyCertificateProof(late.der, await proofOf(late.der), trust).index).toBe(4);
  expect(verifyCertificateProof(early.der, await proofOf(early.der, true), trust, policy).witnesses).toEqual([
    'witness.test',
  ]);
  await expect(proofOf(late.der, true)).rejects.toEqual(code('AUDIT_NOT_WITNESSED'));
  await expect(proofOf((await issuing.issue()).der)).rejects.toEqual(code('NOT_LOGGED'));

  const { checkpoint, extra, hashes } = parseProofFile(
    utf8((await proveEvent({ source, trust }, trust.trees[1]!, 0)).text),
  );
  verifyInclusion({
    ...verifiedHead(trust, checkpoint),
    index: 0,
    leafHash: leafHash(extra!),
    proof: hashes,
  });
  await expect(proveEvent({ source, trust }, trust.trees[1]!, 1)).rejects.toEqual(code('NOT_LOGGED'));
});
