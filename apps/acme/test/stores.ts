import { randomUUID } from 'node:crypto';
import { startTestService } from '@rootline/host/testing';
import { startTestDatabase } from '@rootline/store/testing';
import { afterAll } from 'vitest';
import type { Account } from '../src/accounts/account.ts';
import { Accounts } from '../src/accounts/accounts.ts';
import { type Attempt, Authorizations } from '../src/authorizations/authorizations.ts';
import { PrismaClient } from '../src/generated/client.ts';
import { acme } from '../src/index.ts';
import { Orders } from '../src/orders/orders.ts';
import { placeOrder, type Wish } from '../src/orders/placing.ts';
import { DAY_MS, dns, newAccountKey, passed } from './fixtures.ts';

function present<Value>(value: Value | undefined): Value {
  if (value === undefined) throw new Error('a row that was just stored is missing');
  return value;
}

/** The service's stores, on a migrated database that lasts as long as the test file. */
export async function openStores() {
  const postgres = await startTestDatabase({ fsync: 'off' });
  afterAll(() => postgres[Symbol.asyncDispose]());
  const { database } = postgres;
  const { context } = await startTestService(acme, { database });
  const orm = database.orm((options) => new PrismaClient(options));
  const replica = (instanceId: string = randomUUID()) => new Authorizations(database, orm, instanceId);
  const [accounts, orders, authorizations] = [new Accounts(database, orm), new Orders(database), replica()];

  const backend = { checkOrder: async () => ({ profile: 'hybrid', refusals: [] }) as never };
  const place = (account: Account, wish: Partial<Wish> = {}, now = new Date()) =>
    placeOrder(
      { orders, authorizations, backend, authorizationLifetimeMs: DAY_MS },
      account,
      { identifiers: [dns('a.test')], profile: '', notBefore: null, notAfter: null, replaces: null, ...wish },
      now,
    );

  async function attemptOn(account: Account, authorizationId: string): Promise<Attempt> {
    const { identifier, token } = present(await authorizations.find(authorizationId));
    const { id: accountId, key } = account;
    return { authorizationId, accountId, type: 'http-01', token, identifier, thumbprint: key.thumbprint };
  }

  async function pendingOrder() {
    const account = present(await accounts.create(newAccountKey(), []));
    const order = await place(account);
    return { account, order, attempt: await attemptOn(account, present(order.authorizationIds[0])) };
  }

  async function readyOrder() {
    const { order, attempt } = await pendingOrder();
    await authorizations.claim(attempt);
    await authorizations.conclude(attempt, passed(), new Date());
    return present(await orders.find(order.id));
  }

  return {
    database,
    context,
    orm,
    accounts,
    orders,
    authorizations,
    replica,
    place,
    attemptOn,
    pendingOrder,
    readyOrder,
  };
}
