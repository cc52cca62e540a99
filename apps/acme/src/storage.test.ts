import type { Queryable } from '@rootline/store';
import { columnsInDatabase, columnsInPrismaSchema } from '@rootline/store/testing';
import { describe, expect, it } from 'vitest';
import { newAccountKey, passed, refusal } from '../test/fixtures.ts';
import { openStores } from '../test/stores.ts';
import { Accounts } from './accounts/accounts.ts';
import { Authorizations } from './authorizations/authorizations.ts';
import { Nonces } from './nonces/nonces.ts';
import { Orders } from './orders/orders.ts';
import { purgeExpired } from './purge.ts';

const { database, orm, accounts, authorizations, pendingOrder } = await openStores();

it('has the columns that the Prisma schema declares', async () => {
  expect(await columnsInDatabase(database, 'acme')).toEqual(
    columnsInPrismaSchema(new URL('../prisma/schema.prisma', import.meta.url)),
  );
});

it('gives a key one account, however many ask at once', async () => {
  const key = newAccountKey();
  expect((await Promise.all([1, 2, 3, 4].map(() => accounts.create(key, [])))).filter(Boolean)).toHaveLength(
    1,
  );
});

it('leaves an expired authorization expired', async () => {
  const { order, attempt } = await pendingOrder();
  await authorizations.end(attempt.authorizationId, 'deactivated', order.expiresAt);
  expect((await authorizations.find(attempt.authorizationId))!.status).toBe('pending');
});

it('concludes a validation without reading the others that are running', async () => {
  const attempts = (await Promise.all(Array.from({ length: 20 }, pendingOrder))).map(
    ({ attempt }) => attempt,
  );
  await Promise.all(attempts.map((attempt) => authorizations.claim(attempt)));
  const fetched = async () => {
    const [{ rows }] = await database.query<any>(
      `SELECT idx_tup_fetch AS rows FROM pg_stat_xact_user_tables WHERE relname = 'authorizations'`,
      [],
      'shared write',
    );
    return rows;
  };
  const [before, , after] = await Promise.all([
    fetched(),
    authorizations.conclude(attempts[0]!, passed(), new Date()),
    fetched(),
  ]);
  expect(after - before).toBe(1);
});

describe('a nonce', () => {
  const INVALID = refusal('NONCE_INVALID');
  const twoReplicas = () => Promise.all([Nonces.open(database), Nonces.open(database)]);

  it('is spent once, within a batch and across replicas', async () => {
    const [a, b] = await twoReplicas();
    const nonce = a.issue();
    const results = await Promise.allSettled([a, a, b, b].map((replica) => replica.spend(nonce)));
    expect(results.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
    await a.purge();
    await expect((await Nonces.open(database)).spend(nonce)).rejects.toThrow(INVALID);
  });

  it.each<[string, (nonces: Nonces) => string | undefined]>([
    ['missing', () => undefined],
    ['expired', (nonces) => nonces.issue(Date.now() - 31 * 60_000)],
    ['forged', (nonces) => nonces.issue().slice(0, 40) + 'A'.repeat(8)],
    ['respelled', (nonces) => `${nonces.issue()}A`],
  ])('is refused when %s', async (_, make) => {
    const nonces = await Nonces.open(database);
    await expect(nonces.spend(make(nonces))).rejects.toThrow(INVALID);
  });

  it('cannot be replayed after a crash has emptied the tables, and the next one works', async () => {
    const [a, b] = await twoReplicas();
    const nonce = a.issue();
    await b.spend(nonce);
    await database.query('TRUNCATE acme.nonce_key, acme.spent_nonces');

    await expect(a.spend(nonce)).rejects.toThrow(INVALID);
    await expect(b.spend(undefined)).rejects.toThrow(INVALID);
    await expect(a.spend(b.issue())).resolves.toBeUndefined();
  });

  it('is forgotten well after it has expired', async () => {
    await database.query(
      `INSERT INTO acme.spent_nonces VALUES ('old', now() - interval '11 min'), ('recent', now())`,
    );
    await (await Nonces.open(database)).purge();
    expect(await database.query(`SELECT nonce FROM acme.spent_nonces WHERE length(nonce) < 48`)).toEqual([
      { nonce: 'recent' },
    ]);
  });
});

it('scans no large table', async () => {
  const { order, attempt } = await pendingOrder();
  await database.transaction((transaction) =>
    transaction.script(`
      INSERT INTO acme.accounts SELECT n, n, int4send(n), '{}', '{}', 'valid' FROM generate_series(1, 10000) n;
      INSERT INTO acme.authorizations SELECT n, n, 'dns', 'a', 'valid', now(), n, 'http-01', 'valid' FROM generate_series(1, 10000) n;
      INSERT INTO acme.orders SELECT n, n, 'hybrid', '[]', '{}', 'invalid', now(), now() FROM generate_series(1, 10000) n;
      ANALYZE`),
  );
  const plans: string[] = [];
  const explaining: Queryable = {
    async query(text, values) {
      plans.push(JSON.stringify(await database.query(`EXPLAIN ${text}`, values)));
      return database.query(text, values);
    },
  };
  const [known, placed, proved] = [
    new Accounts(explaining, orm),
    new Orders(explaining),
    new Authorizations(explaining, orm, 'a'),
  ];
  const { key } = (await known.find(order.accountId))!;
  await known.findByKey(key);
  await known.hasAnyKey([key.publicKey]);
  await proved.find(attempt.authorizationId);
  await proved.claim(attempt);
  await proved.releaseClaims();
  await proved.claimAbandoned(1000);
  await proved.conclude(attempt, passed(), new Date());
  await placed.find(order.id);
  const processing = await placed.beginProcessing(order.id, Uint8Array.of(1));
  await placed.claimUnfinished(100);
  await placed.conclude(processing, { serial: '01', certificateId: 'a.b', notAfter: new Date() });
  await placed.findByCertificate(order.accountId, 'a.b');
  await placed.list(order.accountId, '', 101);
  await proved.findValid(order.accountId, order.identifiers, new Date());
  await purgeExpired(explaining, new Date());

  expect(plans).toHaveLength(17);
  expect(plans.filter((plan) => plan.includes('Seq Scan'))).toEqual([]);
});
