import { toHex } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { parseCertificate } from '@rootline/x509';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { csrFor, dns, issuedUntil, newAccountKey, passed } from '../../test/fixtures.ts';
import { type CaMood, OrderModel } from '../../test/order-model.ts';
import { openStores } from '../../test/stores.ts';
import { authorizationStatus } from '../authorizations/authorization.ts';
import { toProblem } from '../problems.ts';
import { certificateIdOf } from '../renewal/certificate-id.ts';
import { Finalizer } from './finalizer.ts';
import { orderError, orderStatus } from './order.ts';

const { database, accounts, orders, authorizations, place, attemptOn } = await openStores();

const NAME_SETS = [['a.test'], ['b.test'], ['a.test', 'b.test']];
const CSRS = await Promise.all(NAME_SETS.map((names) => Promise.all([csrFor(...names), csrFor(...names)])));
const REFUSALS = {
  'is down': 'UNAVAILABLE',
  refuses: 'ISSUER_EXPIRED',
  'refuses the key': 'KEY_COMPROMISED',
} as const;
const FAILURE = toProblem(new PkiError('VALIDATION_RESPONSE_WRONG', 'wrong'));

/** Counted from the newest, which is mostly the one that can still change. */
const which = fc.constantFrom(0, 0, 0, 1, 1, 2, 3);
const ca = fc.constantFrom<CaMood>('issues', 'issues', 'is down', 'is down', 'refuses', 'refuses the key');
const step = (weight: number, does: string, fields: object) => ({
  weight,
  arbitrary: fc.record({ does: fc.constant(does), ...fields }) as fc.Arbitrary<any>,
});
const anyStep = fc.oneof(
  step(5, 'place', { names: fc.nat(2), replacing: fc.option(which, { freq: 2 }) }),
  step(4, 'prove', { which }),
  step(2, 'answer', { which }),
  step(2, 'conclude', { which, passes: fc.boolean() }),
  step(1, 'deactivate', { which }),
  step(7, 'finalize', { which, csr: fc.nat(1), ca }),
  step(2, 'resume', { ca }),
  step(2, 'wait', { minutes: fc.constantFrom(1, 60, 720, 1379, 1380, 1440) }),
);

/** Runs the steps on the real stores and on the model, and resolves with the transitions that it saw. */
async function run(steps: any[]) {
  await database.query(`DELETE FROM acme.orders WHERE status = 'processing'`);
  const [model, account] = [new OrderModel(), (await accounts.create(newAccountKey(), []))!];
  const now = () => new Date(Date.UTC(2030, 0, 1, 0, model.now));
  const issued = new Map<string, { csr: string; answer: Awaited<ReturnType<typeof issuedUntil>> }>();
  const finalizerWhen = (mood: CaMood) => {
    async function issueOrder({ orderId, csr }: any) {
      if (mood !== 'issues') throw new PkiError(REFUSALS[mood], mood);
      expect(issued.has(orderId), 'a second certificate').toBe(false);
      issued.set(orderId, { csr: toHex(csr), answer: await issuedUntil(new Date('2040-01-01')) });
      return issued.get(orderId)!.answer;
    }
    return new Finalizer({
      orders,
      accounts,
      backend: { issueOrder, abandonOrder: async () => ({}) } as any,
      recheckCaa: async () => undefined,
    });
  };
  const pick = <Item>(items: Item[], back: number | null) =>
    back === null ? undefined : items.at(-1 - back);
  const csrOf = (order: (typeof model.orders)[number], csr: number) =>
    CSRS[
      NAME_SETS.findIndex((names) => names.join() === order.authorizations.map(({ name }) => name).join())
    ]![csr]!;

  const actions: Record<string, (step: any) => Promise<unknown>> = {
    async place({ names: set, replacing }) {
      const names = NAME_SETS[set]!;
      const old = pick(
        model.orders.filter(({ status }) => status === 'valid'),
        replacing,
      );
      const replaces = old
        ? certificateIdOf(parseCertificate(issued.get(old.id)!.answer.issued.certificate))
        : null;
      const placing = place(account, { identifiers: names.map(dns), replaces }, now());
      const code = old && model.objectionTo(old, names);
      if (code) return expect(placing).rejects.toMatchObject({ code });
      const { id, authorizationIds } = await placing;
      const wanted = names.map((name, at) => ({ name, id: authorizationIds[at]! }));
      for (const one of wanted) {
        const reusable = model.reusable(one.name).map((known) => known.id);
        if (reusable.length > 0) expect(reusable).toContain(one.id);
        else expect(model.authorizations.map((known) => known.id)).not.toContain(one.id);
      }
      model.place(id, wanted, old);
    },
    async answer({ which: back, one = pick(model.authorizations, back) }) {
      // The route refuses an authorization that is not pending.
      if (one?.status !== 'pending') return;
      expect(await authorizations.claim(await attemptOn(account, one.id))).toBe(model.answer(one));
    },
    async conclude({ which: back, passes, one = pick(model.authorizations, back) }) {
      if (!one) return;
      await authorizations.conclude(
        await attemptOn(account, one.id),
        passes ? passed(now()) : { error: FAILURE },
        now(),
      );
      model.conclude(one, passes);
    },
    async prove({ which: back }) {
      for (const one of pick(model.orders, back)?.authorizations ?? []) {
        await actions.answer!({ one });
        await actions.conclude!({ one, passes: true });
      }
    },
    async deactivate({ which: back }) {
      const one = pick(model.authorizations, back);
      if (!one) return;
      await authorizations.end(one.id, 'deactivated', now());
      model.deactivate(one);
    },
    async finalize({ which: back, csr, ca: mood }) {
      const order = pick(model.orders, back);
      if (!order) return;
      const finalizing = finalizerWhen(mood).finalize(
        (await orders.find(order.id))!,
        csrOf(order, csr),
        now(),
      );
      if (model.finalize(order, csr, mood)) expect((await finalizing).status).toBe('valid');
      else await expect(finalizing).rejects.toBeInstanceOf(PkiError);
    },
    async resume({ ca: mood }) {
      await database.query(`UPDATE acme.orders SET retry_at = now() WHERE status = 'processing'`);
      await finalizerWhen(mood)
        .resume(now())
        .catch((error) => expect(error.code).toBe('UNAVAILABLE'));
      for (const order of model.orders) model.resume(order, mood);
    },
    wait: async ({ minutes }) => (model.now += minutes),
  };

  const transitions = new Set<string>();
  for (const each of steps) {
    const before = model.orders.map(({ status }) => status);
    await actions[each.does]!(each);
    model.settle();
    const stored = new Map((await orders.list(account.id, '', 100)).map((order) => [order.id, order]));
    expect(stored.size).toBe(model.orders.length);
    model.orders.forEach((expected, at) => {
      const order = stored.get(expected.id)!;
      expect({
        status: orderStatus(order, now()),
        hasError: orderError(order, now()) !== undefined,
        authorizations: order.authorizations.map((one) => authorizationStatus(one, now())),
        certified: issued.get(order.id)?.csr,
      }).toEqual({
        status: expected.status,
        hasError: expected.status === 'invalid',
        authorizations: expected.authorizations.map(({ status }) => status),
        certified: expected.status === 'valid' ? toHex(csrOf(expected, expected.csr!)) : undefined,
      });
      if (before[at] !== expected.status) transitions.add(`${before[at] ?? 'new'} > ${expected.status}`);
    });
  }
  return transitions;
}

it('moves orders and authorizations as the model does, along every edge of the diagram and no other', async () => {
  const seen = new Set<string>();
  const property = fc.asyncProperty(fc.array(anyStep, { minLength: 30, maxLength: 50 }), async (steps) => {
    for (const transition of await run(steps)) seen.add(transition);
  });
  await fc.assert(property, { numRuns: 60 });
  expect([...seen].sort()).toEqual([
    'new > pending',
    'new > ready',
    'pending > invalid',
    'pending > ready',
    'processing > invalid',
    // A repeated finalize whose key the CA refuses.
    'processing > ready',
    'processing > valid',
    'ready > invalid',
    'ready > processing',
    'ready > valid',
  ]);
});
