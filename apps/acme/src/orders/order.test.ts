import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { dns, refusal } from '../../test/fixtures.ts';
import { toIdentifiers } from './identifiers.ts';
import { assertFinalizable, assertStillAuthorized, type Order, orderStatus } from './order.ts';

const NOW = new Date(1000);
const LATER = new Date(2000);
const ready: any = {
  id: 'order',
  accountId: 'account',
  isAccountActive: true,
  profile: 'hybrid',
  identifiers: [dns('a.test')],
  authorizationIds: ['a'],
  authorizations: [{ status: 'valid', expiresAt: LATER }],
  status: 'pending',
  expiresAt: LATER,
  csr: null,
  serial: null,
  error: null,
};

it.each<[string, object]>([
  ['expires this instant', { expiresAt: NOW }],
  ['has lost its authorization', { authorizations: [] }],
  ['has a pending authorization', { authorizations: [{ status: 'pending', expiresAt: LATER }] }],
  ['has a failed authorization', { authorizations: [{ status: 'invalid', expiresAt: LATER }] }],
  ['has a deactivated authorization', { authorizations: [{ status: 'deactivated', expiresAt: LATER }] }],
  ['has an expired authorization', { authorizations: [{ status: 'valid', expiresAt: NOW }] }],
])('neither finalizes nor resumes an order that %s', (_, change) => {
  expect(() => assertFinalizable({ ...ready, ...change }, NOW)).toThrow(refusal('ORDER_NOT_READY'));
  expect(() => assertStillAuthorized({ ...ready, ...change, status: 'processing' }, NOW)).toThrow(
    refusal('AUTHORIZATION_ENDED'),
  );
});

const time = fc.integer({ min: 0, max: 6 }).map((ms) => new Date(ms));
const authorization = fc.record({
  status: fc.constantFrom('valid', 'valid', 'valid', 'pending', 'invalid', 'deactivated'),
  expiresAt: time,
});
const anyOrder = fc
  .record({
    status: fc.constantFrom('pending', 'pending', 'processing', 'valid', 'invalid'),
    expiresAt: time,
    authorizations: fc.array(authorization, { minLength: 1, maxLength: 3 }),
  })
  .map((state): Order => ({
    ...ready,
    ...state,
    identifiers: state.authorizations.map(() => dns('a.test')),
  }));

it('is ready exactly while it is unused and everything is proved and unexpired', async () => {
  await fc.assert(
    fc.property(anyOrder, time, (order, now) => {
      const isProved = order.authorizations.every(
        ({ status, expiresAt }) => status === 'valid' && expiresAt > now,
      );
      expect(orderStatus(order, now) === 'ready').toBe(
        order.status === 'pending' && order.expiresAt > now && isProved,
      );
    }),
    { numRuns: 2000 },
  );
});

it('changes with time only from pending or ready to invalid', async () => {
  await fc.assert(
    fc.property(anyOrder, time, fc.nat(6), (order, now, passed) => {
      const before = orderStatus(order, now);
      const allowed = before === 'pending' || before === 'ready' ? [before, 'invalid'] : [before];
      expect(allowed).toContain(orderStatus(order, new Date(now.getTime() + passed)));
    }),
    { numRuns: 2000 },
  );
});

it.each([
  [[], 'REQUEST_INVALID'],
  [[{ type: 'email', value: 'a@a.test' }], 'IDENTIFIER_UNSUPPORTED'],
  [[dns('*.*.a.test')], 'NAME_INVALID'],
  [[dns('192.0.2.1')], 'NAME_INVALID'],
])('refuses the identifiers %j', (identifiers, code) => {
  expect(() => toIdentifiers(identifiers)).toThrow(refusal(code));
});
