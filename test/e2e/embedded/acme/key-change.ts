import { describe, expect, it } from 'vitest';
import { expectProblem } from '../../../support/acme-checks.ts';
import type { AcmeClient } from '../../../support/acme-client.ts';
import { makeCsr } from '../../../support/csr.ts';
import { client, newAccount, newKey, newName, site } from './site.ts';

const { keyChange } = client.directory;

async function change(old: AcmeClient, alg?: string) {
  const next = await newKey(alg);
  expect((await old.post(keyChange, await next.takeover(old))).status).toBe(200);
  return Object.assign(next, { kid: old.kid });
}

describe('a key change', () => {
  it.each([
    ['ES256', 'ML-DSA-87'],
    ['ML-DSA-65', 'RS256'],
    ['ML-DSA-87', 'ML-DSA-44'],
    ['EdDSA', 'ES384'],
  ])('from %s to %s keeps the account, and ends the old key', async (from, to) => {
    const old = await newAccount(from);
    const { kid } = old;
    const next = await change(old, to);

    expect((await next.newAccount({ onlyReturnExisting: true })).headers.get('location')).toBe(kid);
    expect((await next.issue([newName()])).order.status).toBe('valid');
    expect((await old.post(kid!)).status).toBe(400);
    expectProblem(
      await old.newAccount({ onlyReturnExisting: true }),
      '400 accountDoesNotExist ACCOUNT_NOT_FOUND',
    );
  });

  it('keeps orders and authorizations, and pending ones then need the new key', async () => {
    const [old, name] = [await newAccount(), newName()];
    const ready = await old.readyOrder([name]);
    const [first, second] = (await old.order([newName(), newName()])).authorizations;
    const stale = await site.publish(old, first);
    const next = await change(old);

    expect((await next.validate(stale.url)).error.code).toBe('VALIDATION_RESPONSE_WRONG');
    expect((await site.prove(next, second)).status).toBe('valid');
    expectProblem(await next.finalize(ready, await next.csr([name])), '400 badCSR CSR_REFUSED');
    expect((await next.finalize(ready, await makeCsr([name]))).body.status).toBe('valid');
  });

  const [MALFORMED, INVALID] = ['400 malformed JWS_MALFORMED', '400 malformed REQUEST_INVALID'];

  // The numbers are those of the checks in RFC 8555 §7.3.5.
  it.each<[string, string, (next: AcmeClient, old: AcmeClient) => Promise<unknown>]>([
    ['2, no payload', INVALID, async () => undefined],
    ['2, a payload that is no JWS', MALFORMED, async (_, old) => ({ account: old.kid, oldKey: old.jwk })],
    ['3, kid for jwk', MALFORMED, (next, old) => next.takeover(old, { jwk: undefined, kid: old.kid })],
    ['3, kid beside jwk', MALFORMED, (next, old) => next.takeover(old, { kid: old.kid })],
    [
      '4, a signature by another key',
      '400 malformed JWS_SIGNATURE_INVALID',
      (next, old) => old.takeover(old, { jwk: next.jwk }),
    ],
    [
      '4, a MAC for a signature',
      '400 badSignatureAlgorithm JWS_ALGORITHM_UNSUPPORTED',
      (next) =>
        next.binding({ id: '', secret: 'A'.repeat(43) }, { kid: undefined, jwk: next.jwk, url: keyChange }),
    ],
    ['5, an inner payload that is no object', MALFORMED, (next, old) => next.takeover(old, {}, [])],
    ['5, no account', INVALID, (next, old) => next.takeover(old, {}, { oldKey: old.jwk })],
    ['5, no oldKey', INVALID, (next, old) => next.takeover(old, {}, { account: old.kid })],
    ['6, another URL', MALFORMED, (next, old) => next.takeover(old, { url: old.kid })],
    ['6, no URL', MALFORMED, (next, old) => next.takeover(old, { url: undefined })],
    [
      '7, another account',
      INVALID,
      (next, old) => next.takeover(old, {}, { account: client.kid, oldKey: old.jwk }),
    ],
    [
      '8, another oldKey',
      INVALID,
      (next, old) => next.takeover(old, {}, { account: old.kid, oldKey: next.jwk }),
    ],
    ['a nonce', MALFORMED, async (next, old) => next.takeover(old, { nonce: await old.nonce() })],
    [
      'a key that is none',
      '400 badPublicKey ACCOUNT_KEY_REFUSED',
      (next, old) => next.takeover(old, { jwk: { ...next.jwk, y: next.jwk.x } }),
    ],
  ])('is refused for %s, with %s', async (_, expected, inner) => {
    const [old, next] = [await newAccount(), await newKey()];
    expectProblem(await old.post(keyChange, await inner(next, old)), expected);
    expect((await old.post(old.kid!)).status).toBe(200);
  });

  it('is refused for 1, a request that is not from an active account', async () => {
    const old = await newAccount();
    const inner = await (await newKey()).takeover(old);
    expectProblem(await old.post(keyChange, inner, { kid: undefined, jwk: old.jwk }), MALFORMED);
    expectProblem(
      await client.post(keyChange, inner, { kid: old.kid }),
      '400 malformed JWS_SIGNATURE_INVALID',
    );
    await old.post(old.kid!, { status: 'deactivated' });
    expectProblem(await old.post(keyChange, inner), '401 unauthorized ACCOUNT_DEACTIVATED');
  });

  it("is refused for 9, a key that has an account, with that account's URL", async () => {
    const [old, ended] = [await newAccount(), await newAccount()];
    await ended.post(ended.kid!, { status: 'deactivated' });
    for (const holder of [client, old, ended]) {
      const answer = await old.post(keyChange, await holder.takeover(old));
      expectProblem(answer, '409 malformed ACCOUNT_KEY_IN_USE');
      expect(answer.headers.get('location')).toBe(holder.kid);
    }
  });

  it('has one winner among concurrent ones of an account', async () => {
    const old = await newAccount();
    const keys = await Promise.all(Array.from({ length: 6 }, () => newKey()));
    const requests = await Promise.all(keys.map(async (key) => old.sign(keyChange, await key.takeover(old))));
    const answers = await Promise.all(requests.map((jws) => old.send(keyChange, jws)));
    const reads = await Promise.all(
      keys.map((key) => key.post(old.kid!, undefined, { jwk: undefined, kid: old.kid })),
    );

    expect(
      answers
        .map(({ status }) => status)
        .sort()
        .join(),
    ).toMatch(/^200(,40[01]){5}$/);
    expect(reads.map(({ status }) => status === 200)).toEqual(answers.map(({ status }) => status === 200));
  });

  it('has one winner among concurrent ones to a key', async () => {
    const next = await newKey();
    const accounts = await Promise.all(Array.from({ length: 4 }, () => newAccount()));
    const answers = await Promise.all(
      accounts.map(async (old) => old.post(keyChange, await next.takeover(old))),
    );
    const winner = accounts[answers.findIndex(({ status }) => status === 200)]!;

    const losers = answers.filter(({ status }) => status === 409);
    expect(losers.map(({ headers }) => headers.get('location'))).toEqual(Array(3).fill(winner.kid));
  });
});
