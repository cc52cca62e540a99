import { once } from 'node:events';
import { PkiError } from '@rootline/errors';
import { Metrics } from '@rootline/platform';
import { expect, it, vi } from 'vitest';
import { DAY_MS, passed, refusal } from '../../test/fixtures.ts';
import { openStores } from '../../test/stores.ts';
import type { Attempt, Authorizations } from '../authorizations/authorizations.ts';
import { createLimits } from '../limits/limits.ts';
import { type Validate, Validations } from './validations.ts';

const { database, context, authorizations, replica, pendingOrder } = await openStores();

const failures = createLimits(context.config, new Metrics()).failedValidationsPerAccount;
const validationsWith = (validate: Validate, store = replica()) =>
  new Validations(
    store,
    { validate, lifetimeMs: DAY_MS, failures },
    { logger: context.logger, metrics: new Metrics() },
  );
const stored = async ({ authorizationId }: Attempt) => (await authorizations.find(authorizationId))!;
const stall: Validate = async (_, signal) => {
  await once(signal, 'abort');
  throw new PkiError('VALIDATION_CONNECTION_FAILED', 'aborted');
};

it('validates once when two replicas are asked at once', async () => {
  const { attempt } = await pendingOrder();
  const validate = vi.fn(async () => undefined);
  await Promise.all(
    [1, 2].map(async () => (await validationsWith(validate).begin(attempt, 'client')).concluded),
  );
  expect(validate).toHaveBeenCalledOnce();
  expect(await stored(attempt)).toMatchObject({ status: 'valid', chosen: { status: 'valid' } });
});

it.each([
  ['VALIDATION_CONNECTION_FAILED', 3],
  ['VALIDATION_RESPONSE_WRONG', 1],
] as const)('records %s after %i tries, whatever its text', async (code, tries) => {
  const { attempt } = await pendingOrder();
  const validate = vi.fn(() => Promise.reject(new PkiError(code, 'a\0\ud800')));
  await (
    await validationsWith(validate).begin(attempt, 'client')
  ).concluded;
  expect(validate).toHaveBeenCalledTimes(tries);
  expect(await stored(attempt)).toMatchObject({ status: 'invalid', chosen: { error: { code } } });
});

it('does not revive an authorization that was deactivated meanwhile', async () => {
  const { attempt } = await pendingOrder();
  await (
    await validationsWith(() => authorizations.end(attempt.authorizationId, 'deactivated', new Date())).begin(
      attempt,
    )
  ).concluded;
  expect((await stored(attempt)).status).toBe('deactivated');
});

it('keeps the first outcome', async () => {
  const { attempt } = await pendingOrder();
  await (
    await validationsWith(() => Promise.reject(new Error('a secret'))).begin(attempt, 'client')
  ).concluded;
  await authorizations.conclude(attempt, passed(), new Date());
  expect(await stored(attempt)).toMatchObject({ status: 'invalid', chosen: { status: 'invalid' } });
  expect(JSON.stringify(await stored(attempt))).not.toContain('secret');
});

it.each<[string, (attempt: Attempt) => Promise<unknown>]>([
  [
    'stopped',
    async (attempt) => {
      const stopping = validationsWith(stall);
      await stopping.begin(attempt, 'client');
      await stopping.stop();
    },
  ],
  [
    'was replaced',
    async (attempt) => {
      await replica('same').claim(attempt);
      await replica('same').releaseClaims();
    },
  ],
  [
    'let its claim lapse',
    async (attempt) => {
      await replica().claim(attempt);
      expect(await replica().claimAbandoned(10)).toEqual([]);
      await database.query(
        `UPDATE acme.authorizations SET claimed_until = now() WHERE challenge_status = 'processing'`,
      );
    },
  ],
])('takes over from a replica that %s', async (_, abandon) => {
  const { attempt } = await pendingOrder();
  await abandon(attempt);
  const validate = vi.fn<Validate>(async () => undefined);
  const successor = validationsWith(validate);
  await successor.resumeAbandoned();
  await successor.stop();
  expect(validate).toHaveBeenCalledExactlyOnceWith(attempt, expect.anything());
  expect((await stored(attempt)).status).toBe('valid');
});

it.each([
  [1000, 'all', (at: number) => String(at)],
  [250, 'one client', () => 'client'],
])('runs %i validations at once for %s, and no more', async (count, _, clientAt) => {
  const { attempt } = await pendingOrder();
  const validations = validationsWith(stall, { claim: async () => false } as unknown as Authorizations);
  const burst = Array.from({ length: count }, (_, at) => validations.begin(attempt, clientAt(at)));
  await expect(validations.begin(attempt, 'client')).rejects.toThrow(refusal('OVERLOADED'));
  await Promise.all(burst);
  await expect(validations.begin(attempt, 'client')).resolves.toHaveProperty('concluded');
});
