import { PkiError } from '@rootline/errors';
import { expect, it, vi } from 'vitest';
import { judge } from './checks.ts';
import { gatherFacts } from './facts.ts';

const NOW = new Date('2030-01-01');
const [MINUTE, DAY] = [60_000, 86_400_000];
const after = (ms: number) => new Date(NOW.getTime() + ms);
const DOWN = new PkiError('UNAVAILABLE', 'it is down');

function soundFacts(): any {
  const idle = () => ({ pending: 0, dead: 0, lagSeconds: 0 });
  const backlogs = () => ({ outbox: idle(), forLog: idle() });
  return {
    usesKafka: true,
    ca: {
      ...{ databaseAheadMs: -5000, backlogs: backlogs() },
      issuers: [
        { name: 'r', hierarchy: 'hybrid', role: 'root', end: after(365 * DAY) },
        { name: 'i', hierarchy: 'hybrid', role: 'issuing', end: after(120 * DAY) },
      ],
      offlineCrls: [{ issuer: 'r', nextUpdate: after(60 * DAY), isComplete: true }],
      adminKey: { expiresAt: after(30 * DAY), isRevoked: false },
    },
    signing: {
      ...{ backlogs: backlogs(), keys: 9, damagedKeys: [], offlineKeys: ['ca/r'] },
      ...{ masterKeyFile: '/master.key', masterKeyMode: 0o400, masterKeyFlaw: '' },
    },
    'transparency-log': {
      backlogs: backlogs(),
      trees: [{ name: 'events', timestamp: BigInt(+after(-15 * MINUTE)), flaw: '' }],
    },
    enrollment: { backlogs: backlogs() },
  };
}

function spoilt(path: string, value: unknown) {
  const facts = soundFacts();
  const steps = path.split('.');
  steps.slice(0, -1).reduce((at, step) => at[step], facts)[steps.at(-1)!] = value;
  return judge(facts, NOW);
}

it('finds nothing at the very limits, and names offline keys', () => {
  const checks = judge(soundFacts(), NOW);
  expect(checks.filter(({ status, remedy }) => status !== 'ok' || remedy !== null)).toEqual([]);
  expect(checks.find(({ name }) => name === 'keys')!.detail).toMatch(/Offline: ca\/r\./);
  expect(spoilt('usesKafka', false).at(-1)).toMatchObject({
    status: 'ok',
    detail: expect.stringMatching(/^Not used/),
  });
});

// prettier-ignore
it.each([
  ['ca.databaseAheadMs', 5001, 'clock warning', /5 seconds ahead of.*NTP/],
  ['ca.databaseAheadMs', -3 * MINUTE, 'clock failed', /3 minutes behind/],
  ['transparency-log.trees.0.timestamp', BigInt(+after(DAY)), 'clock failed', /checkpoint of events is 24 hours ahead/],
  ['ca.issuers.0.end', after(364 * DAY), 'issuers warning', /r expires in 364 days.*roll-over hybrid/],
  ['ca.issuers.1.end', after(119 * DAY), 'issuers warning', /rotate hybrid/],
  ['ca.issuers.1', { name: 'c', hierarchy: 'corp', role: 'issuing', end: NOW }, 'issuers failed', /issuer csr corp/],
  ['ca.offlineCrls.0.nextUpdate', after(59 * DAY), 'offline-crls warning', /issuer online r/],
  ['ca.offlineCrls.0.nextUpdate', after(-2 * DAY), 'offline-crls failed', /expired 2 days ago/],
  ['ca.offlineCrls.0.isComplete', false, 'offline-crls failed', /lacks a revocation/],
  ['ca.adminKey.expiresAt', after(29 * DAY), 'admin-key warning', /rootline init/],
  ['ca.adminKey.expiresAt', NOW, 'admin-key failed', /expired/],
  ['signing.damagedKeys', Array(12).fill('k'), 'keys failed', /k and 2 more.*backup/],
  ['signing.masterKeyMode', 0o640, 'master-key warning', /mode 640/],
  ['signing.masterKeyFlaw', 'is missing', 'master-key failed', /master.key is missing/],
  ['transparency-log.trees.0.timestamp', BigInt(+after(-16 * MINUTE)), 'log warning', /16 minutes old/],
  ['transparency-log.trees.0.timestamp', BigInt(+after(-61 * MINUTE)), 'log failed', /61 minutes old/],
  ['transparency-log.trees.0.flaw', 'forged', 'log failed', /does not verify \(forged\)/],
  ['signing.backlogs.forLog.lagSeconds', 31, 'log-events warning', /of signing wait/],
  ['enrollment.backlogs.forLog.dead', 2, 'log-events failed', /of enrollment were set aside/],
  ['ca.backlogs.outbox.lagSeconds', 601, 'kafka failed', /ROOTLINE_KAFKA_BROKERS/],
  ['transparency-log.backlogs.outbox.dead', 1, 'kafka failed', /restart/],
  ['ca', DOWN, 'clock warning,database failed,log-events warning,kafka warning', /database gives no status: it is down/],
  ['signing', DOWN, 'keys failed,log-events warning,kafka warning', /signing service gives no/],
  ['transparency-log', DOWN, 'log failed,log-events warning,kafka warning', /log gives no/],
  ['enrollment', DOWN, 'enrollment failed,log-events warning,kafka warning', /enrollment service gives no/],
])('minds %s (%#)', (path, value, verdicts, words) => {
  const found = spoilt(path, value).filter(({ status }) => status !== 'ok');
  expect(found.map(({ name, status }) => `${name} ${status}`).join()).toBe(verdicts);
  expect(found.map(({ detail, remedy }) => `${detail} ${remedy}`).join()).toMatch(words);
});

it('waits 5 s for what hangs, and tells nothing of an unexpected error', async () => {
  vi.useFakeTimers();
  const never = () => new Promise(() => undefined);
  const client = {
    getSigningStatus: never,
    getLogStatus: () => Promise.reject(new Error('hunter2')),
    getEnrollmentStatus: async () => ({}),
  };
  const context = {
    ...{ database: { query: never }, client: () => client },
    ...{ config: { kafkaBrokers: [] }, logger: { error: vi.fn() } },
  };
  const gathering = gatherFacts({ context } as any);
  await vi.advanceTimersByTimeAsync(5000);
  vi.useRealTimers();
  const late = { message: 'no answer within 5 s' };
  expect(await gathering).toMatchObject({
    ...{ ca: late, signing: late, enrollment: {} },
    'transparency-log': { code: 'INTERNAL', message: expect.not.stringContaining('hunter2') },
  });
});
