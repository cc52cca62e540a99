import { utf8 } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { expect, it } from 'vitest';
import { createCa, key, pemOf, refusal, type Reply, scripted } from '../test/fixtures.ts';
import { activationAnswer, attestationAnswer, orderDeviceCertificate } from './devices.ts';

const ca = await createCa('Root');
const leaf = await ca.issue();
const otherKey = await generateKey('ecdsa-p256');
const identifier = { type: 'permanent-identifier', value: '0042' } as const;
const challenge = (more = {}) => ({
  type: 'device-attest-01',
  url: '~/challenge',
  status: 'pending',
  token: 'tok',
  ...more,
});
const order = (status: string, authorizations = ['~/authz']) => ({
  headers: { location: '/order' },
  body: { status, authorizations, finalize: '~/finalize', certificate: '~/cert' },
});
const attesting = attestationAnswer(async (keyAuthorization) => utf8(keyAuthorization.slice(0, 4)));

async function enroll(change: Record<string, Reply[]> = {}, answer = attesting) {
  const challenges = [challenge(), challenge({ type: 'tpm-activate-01' })];
  using server = await scripted({
    '/new': [order('pending')],
    '/authz': [{ body: { status: 'pending', identifier, challenges } }],
    '/challenge': [{ body: challenge({ status: 'valid' }) }],
    '/order': [order('ready'), order('valid')],
    '/finalize': [{}],
    '/cert': [{ body: pemOf(leaf) }],
    ...change,
  });
  const request = { identifier, answer, signer: key, roots: [ca.certificate] };
  return { ...(await orderDeviceCertificate(server.session, server.account, request)), posts: server.posts };
}

it("posts the statement, and accepts names of the server's choice", async () => {
  const { chain, isAnchored, posts } = await enroll();
  expect([chain[0].der, isAnchored]).toEqual([leaf.der, true]);
  expect(posts.find(({ path }) => path === '/challenge')!.payload).toEqual({ attObj: 'dG9rLg' });
});

const failing = (code: unknown) => ({
  '/challenge': [{ body: challenge({ status: 'invalid', error: { detail: 'why', code } }) }],
});

it.each([
  ['a refusal with our code', failing('DEVICE_PENDING'), refusal('DEVICE_PENDING', /why/)],
  ['a code that would choose the exit status', failing('USAGE'), refusal('ACME_ORDER_FAILED', /why/)],
  ["another server's code", failing(7), refusal('ACME_ORDER_FAILED', /why/)],
  [
    'two authorizations',
    { '/new': [order('pending', ['~/authz', '~/authz'])] },
    refusal('ACME_ANSWER_INVALID'),
  ],
  [
    'a chain for another key',
    { '/cert': [{ body: pemOf(await ca.issue({ spki: otherKey.publicKey.spki })) }] },
    refusal('ACME_CHAIN_INVALID', /another key/),
  ],
  [
    'a chain that the root did not sign',
    { '/cert': [{ body: pemOf(await ca.issue({}, { signer: otherKey })) }] },
    refusal('ACME_CHAIN_INVALID'),
  ],
])('rejects %s', async (_, change, error) => {
  await expect(enroll(change)).rejects.toEqual(error);
});

it('rejects an activation that is offered no credential', async () => {
  const answer = activationAnswer({ request: async () => ({}), activate: async () => new Uint8Array(32) });
  await expect(enroll({}, answer)).rejects.toEqual(refusal('ACME_ANSWER_INVALID', /idObject/));
});
