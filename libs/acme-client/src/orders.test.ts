import { expect, it } from 'vitest';
import { createCa, csr, names, pemOf, problem, refusal, type Reply, scripted } from '../test/fixtures.ts';
import { orderCertificate, type OrderRequest } from './orders.ts';

const ca = await createCa('Root');
const leaf = await ca.issue();
const order = (status: string, more = {}): Reply => ({
  headers: { location: '/order' },
  body: { status, authorizations: ['~/authz'], finalize: '~/finalize', certificate: '~/cert', ...more },
});
const authz = (status: string, challenge = {}, more = {}): Reply => ({
  body: {
    status,
    identifier: names[0],
    challenges: [{ type: 'http-01', url: '~/challenge', status: 'pending', token: 'token', ...challenge }],
    ...more,
  },
});

/** Runs an order that succeeds, but for what `script` changes. */
async function run(script: Record<string, Reply[]>, request: Partial<OrderRequest> = {}) {
  using mock = await scripted({
    '/new': [order('pending')],
    '/authz': [authz('pending'), authz('valid')],
    '/challenge': [{}],
    '/order': [order('ready'), order('processing'), order('valid')],
    '/finalize': [{}],
    '/cert': [{ body: pemOf(leaf, ca.certificate) }],
    ...script,
  });
  let standing = 0;
  const present = async () => (standing++, () => void standing--);
  const solvers = [{ type: 'http-01', present }];
  const result: any = await orderCertificate(mock.session, mock.account, { csr, solvers, ...request }).catch(
    (error) => error,
  );
  expect(standing).toBe(0);
  return {
    result,
    sentTo: (to: string) => mock.posts.filter(({ path }) => path === to).map(({ payload }) => payload),
  };
}

it.each([problem(409, 'alreadyReplaced'), problem(403, 'unauthorized')])(
  'orders again without "replaces" after %j',
  async (refused) => {
    const { result, sentTo } = await run({ '/new': [refused, order('pending')] }, { replaces: leaf });
    expect(result.chain).toHaveLength(2);
    expect(sentTo('/new').map(({ replaces }) => typeof replaces)).toEqual(['string', 'undefined']);
  },
);

it('leaves a valid authorization alone', async () => {
  const { result, sentTo } = await run({ '/authz': [authz('valid', {}, { challenges: null })] });
  expect([result.chain.length, sentTo('/challenge')]).toEqual([2, []]);
});

it('goes on when a finalization that was answered with 503 took effect', async () => {
  const busy = problem(503, 'serverInternal', {}, { 'retry-after': 0 });
  expect((await run({ '/finalize': [busy, problem(403, 'orderNotReady')] })).result.chain).toHaveLength(2);
});

it('says when no chain is the preferred one', async () => {
  expect((await run({}, { preferredChain: 'Root' })).result.missesPreferredChain).toBe(false);
  expect((await run({}, { preferredChain: 'Other' })).result.missesPreferredChain).toBe(true);
});

it('refuses a profile that the server would ignore', async () => {
  expect((await run({}, { profile: 'ml-dsa' })).result).toEqual(refusal('PROFILE_UNKNOWN'));
});

const error = { detail: 'wrong body' };
const foreign = { identifier: { type: 'dns', value: 'other.test' } };

it.each<[string, Record<string, Reply[]>, string, RegExp]>([
  [
    'a token that is a path',
    { '/authz': [authz('pending', { token: '../x' })] },
    'ACME_ANSWER_INVALID',
    /token/,
  ],
  [
    'a name that was not ordered',
    { '/authz': [authz('pending', {}, foreign)] },
    'ACME_ANSWER_INVALID',
    /other/,
  ],
  [
    'other challenges only',
    { '/authz': [authz('pending', { type: 'dns-01' })] },
    'ACME_CHALLENGE_NOT_OFFERED',
    /offers dns-01/,
  ],
  ['an ended authorization', { '/authz': [authz('expired')] }, 'ACME_ORDER_FAILED', /app.test is expired/],
  [
    'a failed challenge whose authorization stays pending',
    { '/authz': [authz('pending'), authz('pending', { status: 'invalid', error })] },
    'ACME_ORDER_FAILED',
    /app.test failed http-01: wrong body/,
  ],
  [
    'a failed order',
    { '/order': [order('ready'), order('invalid', { error })] },
    'ACME_ORDER_FAILED',
    /wrong body/,
  ],
  ['no Location', { '/new': [{ ...order('pending'), headers: {} }] }, 'ACME_ANSWER_INVALID', /Location/],
  [
    'no certificate',
    { '/order': [order('valid', { certificate: null })] },
    'ACME_ANSWER_INVALID',
    /no certificate/,
  ],
  ['a wrong chain', { '/cert': [{ body: pemOf(ca.certificate) }] }, 'ACME_CHAIN_INVALID', /another key/],
])('fails on %s, and withdraws its proofs', async (_, script, code, message) => {
  expect((await run(script)).result).toEqual(refusal(code, message));
});
