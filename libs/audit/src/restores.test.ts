import { toHex } from '@rootline/codec';
import { randomSerial } from '@rootline/x509';
import { expect, it } from 'vitest';
import { MINUTE } from '../test/fake-ca.ts';
import { FakeLog, issuing } from '../test/fake-log.ts';
import { createTree } from '../test/fake-tree.ts';
import { headOf } from './reading/heads.ts';

/** An auditor has seen a certificate that a restore then loses. */
async function restored({ isDeclared = true, isRestored = true } = {}) {
  const log = await FakeLog.create();
  const backup = new Map(log.files);
  const old = log.certificates;
  await log.issue();
  await (await log.publish()).audit();
  const lost = old.entries.pop()!;

  await log.freeze({ isRestored });
  for (const path of log.files.keys()) if (path.startsWith('log/certificates/')) log.files.delete(path);
  for (const [path, bytes] of backup) if (path.startsWith('log/certificates/')) log.files.set(path, bytes);
  if (isDeclared) old.restoredAt = new Date(log.now).toISOString();
  return { log, old, lost };
}

it('is sound to a new auditor, and a rollback to one who saw more until they accept it', async () => {
  const { log } = await restored();
  expect(await log.verdict({ isNew: true })).toBe('sound');
  expect(await log.evidence()).toMatchObject({
    kind: 'rollback',
    message: expect.stringMatching(/size 4.*back to 3.*--accept-restore/),
  });
  expect(await log.verdict({ acceptsRestore: true })).toBe('sound');
  expect(await log.verdict()).toBe('sound');
});

it('cannot be accepted unless trust.json declares it', async () => {
  const { log } = await restored({ isDeclared: false });
  expect(await log.verdict({ acceptsRestore: true })).toBe('rollback');
});

it('does not excuse what the old tree signs afterwards', async () => {
  const { log, old, lost } = await restored();
  const elsewhere = new Map();
  old.entries.push(lost);
  await old.publish(elsewhere, log.now + 1);
  const given = [
    headOf(log.trust.trees[0]!, new TextDecoder().decode(elsewhere.get('log/certificates/checkpoint'))),
  ];
  expect(await log.verdict({ acceptsRestore: true, given })).toBe('rollback');
});

it('lets the auditor forget a tree that was begun after the backup, unless it signed after the restore', async () => {
  const { log, old } = await restored();
  await log.audit({ acceptsRestore: true });
  log.trees.push(await createTree('events-9'));
  await (await log.publish()).audit();
  log.trees.pop();
  await log.publish();
  expect(await log.verdict({ acceptsRestore: true })).toBe('AUDIT_TRUST_OUTDATED');
  await expect(log.audit()).rejects.toThrow(/events-9" that it lacks;/);

  old.restoredAt = new Date(log.now).toISOString();
  await expect(log.audit()).rejects.toThrow(/events-9.*--accept-restore/);
  expect(await log.verdict({ acceptsRestore: true })).toBe('sound');
});

it('reports all of a cut tree again, since its remaining entries may have been replaced', async () => {
  const log = await FakeLog.create();
  const old = log.certificates;
  await log.issue();
  await (await log.publish()).audit();
  old.entries.splice(2);
  const slipped = await log.issue();
  for (const path of log.files.keys()) if (path.startsWith('log/certificates/tile/')) log.files.delete(path);
  const backdated = new Map();
  await old.publish(backdated, log.now);
  await log.freeze({ isRestored: true });
  for (const [path, bytes] of backdated) log.files.set(path, bytes);
  old.restoredAt = new Date(log.now).toISOString();

  const seen: string[] = [];
  await log.audit({
    acceptsRestore: true,
    onCertificate: ({ certificate }) => void seen.push(toHex(certificate.serial)),
  });
  expect(seen).toContain(toHex(slipped.serial));
});

it.each([
  ['is an ordinary freeze in the log', { isRestored: false }, 0, 0, 'freeze-unlogged'],
  ['is dated later than in the log', {}, 10 * MINUTE, 10 * MINUTE, 'freeze-unlogged'],
  ['lies in the future', {}, 10 * MINUTE, 0, 'AUDIT_CHECKPOINT_IN_FUTURE'],
])('is not believed if it %s, and nothing is forgotten', async (_, change, laterMs, waitMs, verdict) => {
  const { log, old } = await restored(change);
  old.restoredAt = new Date(log.now + laterMs).toISOString();
  log.now += waitMs;
  expect(await log.verdict({ acceptsRestore: true })).toBe(verdict);
  old.restoredAt = undefined;
  expect(await log.verdict()).toBe('rollback');
});

it.each([
  ['is sound if it came before a restore', {}, 'sound'],
  ['must be marked', { isCertificateLost: false }, 'certificate-unlogged'],
  ['must come before the restore', { afterMs: MINUTE }, 'certificate-unlogged'],
  ['needs a restore', { isDeclared: false }, 'certificate-unlogged'],
])('the revocation of a lost certificate %s', async (_, change, verdict) => {
  const { isDeclared = true, isCertificateLost = true, afterMs = -MINUTE } = change as any;
  const { log } = await restored({ isDeclared });
  const [serial, revokedAt, reason] = [randomSerial(), new Date(log.now + afterMs), 'superseded' as const];
  log.now += 2 * MINUTE;
  log.addEvent('CertificateRevoked', {
    serial: toHex(serial),
    issuer: issuing.name,
    reason,
    revokedAt,
    isCertificateLost,
  });
  await log.publish();
  log.files.set(issuing.crlPath, await issuing.crl(log.now, [{ serial, revokedAt, reason }]));
  expect(await log.verdict({ isNew: true, graceMs: 0 })).toBe(verdict);
});
