import { expect, it } from 'vitest';
import { DAY_MS } from '../test/fixtures.ts';
import { openStores } from '../test/stores.ts';
import { purgeExpired } from './purge.ts';

const { database, orders, authorizations, pendingOrder, readyOrder } = await openStores();

it('deletes what ended over a day ago, and nothing that is needed', async () => {
  const begin = async () => orders.beginProcessing((await readyOrder()).id, Uint8Array.of(1));
  const inDays = (days: number) => new Date(Date.now() + days * DAY_MS);
  const [abandoned, validating, processing] = [await pendingOrder(), await pendingOrder(), await begin()];
  await authorizations.claim(validating.attempt);
  const valid = await orders.conclude(await begin(), {
    serial: '01',
    certificateId: 'a.b',
    notAfter: inDays(90),
  });
  // More than one batch.
  await database.query(
    `INSERT INTO acme.orders SELECT n, $1, 'hybrid', '[]', '{}', 'invalid', now(), now() FROM generate_series(1, 2500) n`,
    [valid.accountId],
  );

  async function leftAfter(days: number) {
    await purgeExpired(database, inDays(days));
    const ids = (table: string) => database.query<{ id: string }>(`SELECT id FROM acme.${table}`);
    return new Set([...(await ids('orders')), ...(await ids('authorizations'))].map(({ id }) => id));
  }
  const recent = await leftAfter(1.9);
  expect([recent.size, recent.has(abandoned.order.id)]).toEqual([8, true]);
  const busy = [processing.id, validating.attempt.authorizationId];
  expect(await leftAfter(90.9)).toEqual(new Set([...busy, valid.id]));
  expect(await orders.find(valid.id)).toMatchObject({ status: 'valid', authorizations: [] });
  expect(await leftAfter(91.1)).toEqual(new Set(busy));
});
