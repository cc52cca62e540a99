import { expect, it, onTestFinished, vi } from 'vitest';
import { createCa, pemOf, problem, refusal, type Reply, scripted } from '../test/fixtures.ts';
import { AcmeSession } from './session.ts';

const busy = (status: number, seconds?: number) =>
  problem(status, 'rateLimited', {}, seconds === undefined ? {} : { 'retry-after': seconds });

it('repeats a request after badNonce, 429 and 503, each time with the nonce of the last answer', async () => {
  using mock = await scripted({ '/x': [problem(400, 'badNonce'), busy(429, 0), busy(503, 0), {}] });
  await mock.session.post(mock.account, `${mock.url}/x`);
  expect(mock.posts.map(({ header }) => header.nonce)).toEqual(['n1', 'n2', 'n3', 'n4']);
});

it.each<[string, Reply, number, string, RegExp]>([
  ['endless badNonce', problem(400, 'badNonce'), 21, 'ACME_REFUSED', /badNonce/],
  ['endless 503', busy(503, 0), 5, 'UNAVAILABLE', /503/],
  ['a long Retry-After', busy(429, 3600), 1, 'ACME_REFUSED', /wait 3600 s/],
  ['a 429 without an end', busy(429), 1, 'ACME_REFUSED', /rateLimited/],
  ['an unknown account', problem(400, 'accountDoesNotExist'), 1, 'ACCOUNT_NOT_FOUND', /400/],
  ['a redirect', { status: 307, headers: { location: '/nonce' } }, 1, 'ACME_REFUSED', /307/],
  ['a huge body', { body: 'x'.repeat(2 ** 20 + 1) }, 1, 'ACME_ANSWER_INVALID', /1 MiB/],
  [
    'a huge detail',
    problem(400, 'malformed', { detail: 'x'.repeat(9999) }),
    1,
    'ACME_REFUSED',
    /^.{600,700}$/,
  ],
  [
    'subproblems',
    problem(400, 'compound', {
      subproblems: [{ detail: 'no', identifier: { type: 'dns', value: 'a.test' } }],
    }),
    1,
    'ACME_REFUSED',
    /\[a\.test: no\]/,
  ],
])('gives up on %s', async (_, reply, attempts, code, message) => {
  using mock = await scripted({ '/x': [reply] });
  await expect(mock.session.post(mock.account, `${mock.url}/x`)).rejects.toEqual(refusal(code, message));
  expect(mock.posts).toHaveLength(attempts);
});

it('gives up on an answer that never ends, and on what never settles', async () => {
  using stalled = await scripted({ '/dir': [(response) => response.write('{')] }, { timeoutMs: 50 });
  await expect(stalled.session.directory()).rejects.toEqual(refusal('UNAVAILABLE', /no answer in time/));
  using mock = await scripted({ '/x': [{ headers: { 'retry-after': 9999 } }] }, { pollTimeoutMs: 50 });
  await expect(mock.session.poll(mock.account, `${mock.url}/x`, () => undefined)).rejects.toEqual(
    refusal('UNAVAILABLE', /not settled/),
  );
});

it('speaks only verified HTTPS, whatever the environment says', async () => {
  vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
  onTestFinished(() => void vi.unstubAllEnvs());
  using mock = await scripted({}, { roots: pemOf((await createCa('Other')).certificate) });
  await expect(mock.session.directory()).rejects.toEqual(refusal('UNAVAILABLE', /certificate/));
  const plain = mock.url.replace('https', 'http');
  await expect(mock.session.get(plain)).rejects.toEqual(refusal('ACME_ANSWER_INVALID', /https/));
  expect(() => new AcmeSession({ directoryUrl: plain })).toThrow(refusal('USAGE'));
  expect(() => new AcmeSession({ directoryUrl: mock.url, roots: '' })).toThrow(refusal('USAGE'));
});

it.each([
  ['<html>', /not a JSON object/],
  [{ newNonce: 1 }, /"newNonce" of the directory/],
])('refuses the directory %j', async (body, message) => {
  using mock = await scripted({ '/dir': [{ body }] });
  await expect(mock.session.directory()).rejects.toEqual(refusal('ACME_ANSWER_INVALID', message));
});
