import { randomUUID } from 'node:crypto';
import { SoftwareAuthenticator } from '@rootline/attestation/testing';
import { raceBehind } from '@rootline/store/testing';
import Fastify from 'fastify';
import { expect, it, vi } from 'vitest';
import { Installation } from '../../../test/installation.ts';
import { assertionOptions, passkeyOperations, verifyPasskey } from './passkeys.ts';
import { signInRoutes } from './sign-in.ts';

const site = await Installation.create();
const ca = await site.start();
const operations: any = passkeyOperations(ca);
const now = new Date();

const askedBy = ({ challenge }: any) => ({
  rpId: 'localhost',
  origin: ca.context.publicUrl,
  challenge: Buffer.from(challenge, 'base64url'),
});
const codesOf = (outcomes: any[]) => outcomes.map(({ reason }) => reason?.code ?? 'OK').sort();

/** Resolves with a function that adds a passkey for a new user. */
async function newUser() {
  const userId = randomUUID();
  await site.database.query(`INSERT INTO ca.console_users (id, name, role) VALUES ($1, $1, 'admin')`, [
    userId,
  ]);
  const principal = { actor: 'tester', session: { userId, userName: userId, startedAt: now } };
  return async () => {
    const key = await SoftwareAuthenticator.create();
    const response = await key.register(askedBy((await operations.beginPasskey({ principal, now })).options));
    await operations.addPasskey({ principal, input: { name: 'Phone', response }, now });
    return key;
  };
}

it('lets only one of a passkey and its clone sign in with the same count, also at once', async () => {
  const key = await (await newUser())();
  const signIns = [];
  while (signIns.length < 2) {
    key.counter = 0;
    const response = await key.assert(askedBy(await assertionOptions(ca, now)));
    signIns.push(() => verifyPasskey(ca, response, now));
  }
  const outcomes = await raceBehind(site.database, 'SELECT FROM ca.passkeys FOR UPDATE', signIns);
  expect(codesOf(outcomes)).toEqual(['ATTESTATION_COUNTER_REGRESSED', 'OK']);
});

it('gives a user 20 passkeys and no more, also at once', async () => {
  const add = await newUser();
  for (let count = 0; count < 19; count++) await add();
  // It lets the challenges be stored, and holds up the passkeys.
  const outcomes = await raceBehind(site.database, 'LOCK ca.log_outbox, ca.outbox', [add, add]);
  expect(codesOf(outcomes)).toEqual(['OK', 'PASSKEY_REFUSED']);
});

it.each([
  ['on', 429],
  ['off', 200],
])("with rate limits %s, answers an address's 1,001st challenge with %i", async (rateLimits, last) => {
  const context = {
    config: { rateLimits },
    publicUrl: 'https://localhost',
    database: { query: async () => [] },
  };
  await using app = Fastify();
  await signInRoutes({ context } as any)(app);
  const ask = async (remoteAddress: string) =>
    (
      await app.inject({
        method: 'POST',
        url: '/api/v1/console/session/passkey/options',
        headers: { 'x-rootline-console': 'page' },
        remoteAddress,
      })
    ).statusCode;
  // The allowance would otherwise grow back while it is spent.
  vi.spyOn(performance, 'now').mockReturnValue(performance.now());
  const statuses = [];
  for (let count = 0; count <= 1000; count++) statuses.push(await ask('127.0.0.1'));
  expect(statuses).toEqual([...Array(1000).fill(200), last]);
  expect(await ask('127.0.0.2')).toBe(200);
});
