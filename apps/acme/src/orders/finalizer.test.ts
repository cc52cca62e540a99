import { createPublicKey } from 'node:crypto';
import { importJwk } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { generateKey } from '@rootline/hybrid';
import { createRequest } from '@rootline/x509';
import { beforeEach, expect, it, vi } from 'vitest';
import { csrFor, dns, issuedUntil, refusal } from '../../test/fixtures.ts';
import { openStores } from '../../test/stores.ts';
import { Finalizer } from './finalizer.ts';
import type { Order } from './order.ts';

const { database, accounts, orders, authorizations, readyOrder } = await openStores();

const answer = await issuedUntil(new Date('2040-01-01'));
const issueOrder = vi.fn(async () => answer);
const abandonOrder = vi.fn(async () => ({}));
const replica = () =>
  new Finalizer({
    orders,
    accounts,
    backend: { issueOrder, abandonOrder } as any,
    recheckCaa: async () => undefined,
  });
const finalize = async (order: Order) => replica().finalize(order, await csrFor('a.test'), new Date());
beforeEach(() => void vi.resetAllMocks());

async function interruptedOrder() {
  const order = await readyOrder();
  issueOrder.mockRejectedValueOnce(new PkiError('UNAVAILABLE', 'the CA is down'));
  await expect(finalize(order)).rejects.toThrow(refusal('UNAVAILABLE'));
  await database.query('UPDATE acme.orders SET retry_at = now() WHERE id = $1', [order.id]);
  return order;
}

it('binds an order to one of several concurrent CSRs', async () => {
  const order = await readyOrder();
  const results = await Promise.allSettled([1, 2, 3].map(() => finalize(order)));
  expect(results.map((result: any) => result.value?.status ?? result.reason.code).sort()).toEqual([
    'ORDER_NOT_READY',
    'ORDER_NOT_READY',
    'valid',
  ]);
  expect(issueOrder).toHaveBeenCalledOnce();
});

it('repeats the same request from another replica once the CA is back', async () => {
  const { id } = await interruptedOrder();
  await replica().resume(new Date());
  expect(await orders.find(id)).toMatchObject({ status: 'valid', serial: answer.issued.serial });
  expect(issueOrder.mock.calls[1]).toEqual(issueOrder.mock.calls[0]);
  expect(issueOrder.mock.calls[1]).toMatchObject([{ orderId: id }]);
});

it('ends an order that the CA refuses, for good', async () => {
  issueOrder.mockRejectedValueOnce(new PkiError('ISSUER_EXPIRED', 'too late'));
  const order = await readyOrder();
  await expect(finalize(order)).rejects.toThrow(refusal('ISSUER_EXPIRED'));
  const late = { serial: '01', certificateId: 'a.b', notAfter: new Date() };
  expect(await orders.conclude((await orders.find(order.id))!, late)).toMatchObject({
    status: 'invalid',
    error: { code: 'ISSUER_EXPIRED' },
  });
});

it.each<[string, (order: Order) => Promise<unknown>]>([
  [
    'AUTHORIZATION_ENDED',
    (order) => authorizations.end(order.authorizationIds[0]!, 'deactivated', new Date()),
  ],
  ['ACCOUNT_DEACTIVATED', (order) => accounts.update(order.accountId, { status: 'deactivated' })],
])('issues nothing after %s, during the request or before a resumption', async (code, end) => {
  const [stale, interrupted] = [await readyOrder(), await interruptedOrder()];
  await Promise.all([stale, interrupted].map(end));
  issueOrder.mockClear();

  await expect(finalize(stale)).rejects.toThrow(refusal(code));
  expect(await orders.find(stale.id)).toMatchObject({ status: 'invalid', error: { code } });
  await replica().resume(new Date());
  expect(await orders.find(interrupted.id)).toMatchObject({ status: 'invalid', error: { code } });
  expect(issueOrder).not.toHaveBeenCalled();
});

it('has the CA revoke what it signed for an order that failed meanwhile', async () => {
  const order = await readyOrder();
  issueOrder.mockImplementationOnce(async () => {
    await authorizations.end(order.authorizationIds[0]!, 'deactivated', new Date());
    await database.query('UPDATE acme.orders SET retry_at = now() WHERE id = $1', [order.id]);
    await replica().resume(new Date());
    abandonOrder.mockClear();
    return answer;
  });
  expect((await finalize(order)).status).toBe('invalid');
  expect(abandonOrder).toHaveBeenCalledExactlyOnceWith({ orderId: order.id });
});

it('tells the CA of a failed order until it has heard', async () => {
  const { id, accountId } = await interruptedOrder();
  await accounts.update(accountId, { status: 'deactivated' });
  abandonOrder.mockRejectedValueOnce(new PkiError('UNAVAILABLE', 'the CA is down'));
  for (let round = 0; round < 3; round++) {
    await database.query('UPDATE acme.orders SET retry_at = now() WHERE retry_at IS NOT NULL');
    await replica().resume(new Date());
    expect((await orders.find(id))!.status).toBe('invalid');
  }
  expect(abandonOrder.mock.calls).toEqual([[{ orderId: id }], [{ orderId: id }]]);
});

it("refuses an account's key as the alternative one too", async () => {
  const altSigner = await generateKey('ml-dsa-65');
  const jwk = createPublicKey({
    key: Buffer.from(altSigner.publicKey.spki),
    format: 'der',
    type: 'spki',
  }).export({ format: 'jwk' });
  await accounts.create(importJwk(jwk), []);
  const csr = await createRequest({
    signer: await generateKey('ecdsa-p256'),
    altSigner,
    names: [dns('a.test')],
  });
  await expect(replica().finalize(await readyOrder(), csr, new Date())).rejects.toThrow(
    refusal('CSR_REFUSED', /account's key/),
  );
});
