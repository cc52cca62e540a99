import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { expectProblem, statusesOf } from '../../../support/acme-checks.ts';
import { AcmeClient, type ExternalKey } from '../../../support/acme-client.ts';
import { outcomeOf } from '../../../support/api.ts';
import { makeCsr } from '../../../support/csr.ts';
import { until } from '../../../support/wait.ts';
import { admin, client, newExternalKey, newKey, newName, rootline } from './site.ts';

const bound = (key: ExternalKey) => AcmeClient.register(rootline, undefined, key);
const listed = async ({ id }: ExternalKey) =>
  (await admin.listExternalKeys({ limit: 1000 })).items.find((key) => key.id === id)!;
const encoded = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');

async function register(key: ExternalKey, own?: AcmeClient) {
  own ??= await newKey();
  return own.newAccount({ externalAccountBinding: await own.binding(key) });
}

describe('an external account binding', () => {
  it.each([
    ['HS256', 'ES256'],
    ['HS384', 'RS256'],
    ['HS512', 'ML-DSA-87'],
  ])('by %s binds an %s key, and is shown in the account', async (alg, keyAlg) => {
    const [key, own] = [await newExternalKey(), await newKey(keyAlg)];
    const externalAccountBinding = await own.binding(key, { alg });
    expect(await own.newAccount({ externalAccountBinding })).toMatchObject({
      status: 201,
      body: { externalAccountBinding },
    });
    expect(await own.read(own.kid!)).toMatchObject({ externalAccountBinding });
    expect(await listed(key)).toMatchObject({ status: 'spent', accounts: 1 });
  });

  const [MALFORMED, INVALID] = ['400 malformed JWS_MALFORMED', '403 unauthorized EXTERNAL_KEY_INVALID'];

  it.each<[string, string, (own: AcmeClient, key: ExternalKey) => Promise<unknown>]>([
    [
      'a text',
      '400 malformed REQUEST_INVALID',
      async (own, key) => Object.values(await own.binding(key)).join('.'),
    ],
    ['a list', '400 malformed REQUEST_INVALID', async (own, key) => [await own.binding(key)]],
    ['an empty object', MALFORMED, async () => ({})],
    ['no MAC', MALFORMED, async (own, key) => ({ ...(await own.binding(key)), signature: undefined })],
    ['an unprotected header', MALFORMED, async (own, key) => ({ ...(await own.binding(key)), header: {} })],
    ['a nonce', MALFORMED, async (own, key) => own.binding(key, { nonce: await own.nonce() })],
    ['no URL', MALFORMED, (own, key) => own.binding(key, { url: undefined })],
    ['another URL', MALFORMED, (own, key) => own.binding(key, { url: own.directory.newOrder })],
    ['no kid', MALFORMED, (own, key) => own.binding(key, { kid: undefined })],
    ['jwk for kid', MALFORMED, (own, key) => own.binding(key, { kid: undefined, jwk: own.jwk })],
    ["another account's key", MALFORMED, (own, key) => own.binding(key, {}, client.jwk)],
    ['a payload that is no key', MALFORMED, (own, key) => own.binding(key, {}, 'key')],
    [
      'a signature for a MAC',
      MALFORMED,
      (own, { id }) => own.takeover(own, { jwk: undefined, kid: id, url: own.directory.newAccount }, own.jwk),
    ],
    [
      'the algorithm "none"',
      MALFORMED,
      async (own, { id }) => ({
        protected: encoded({ alg: 'none', kid: id, url: own.directory.newAccount }),
        payload: encoded(own.jwk),
        signature: '',
      }),
    ],
    ['an empty MAC', INVALID, async (own, key) => ({ ...(await own.binding(key)), signature: '' })],
    [
      'the start of the MAC',
      INVALID,
      async (own, key) => own.binding(key).then((jws) => ({ ...jws, signature: jws.signature.slice(0, 24) })),
    ],
    [
      "another key's secret",
      INVALID,
      async (own, { id }) => own.binding({ ...(await newExternalKey()), id }),
    ],
    ['an unknown kid', INVALID, (own, key) => own.binding({ ...key, id: '0'.repeat(24) })],
    ['a kid that is no text', INVALID, (own, key) => own.binding({ ...key, id: '\0\ud800' })],
  ])('with %s gets %s, makes no account and spends nothing', async (_, expected, make) => {
    const [key, own] = [await newExternalKey(), await newKey()];
    expectProblem(await own.newAccount({ externalAccountBinding: await make(own, key) }), expected);
    expect((await register(key, own)).status).toBe(201);
  });

  it('is not spent by a request that is refused for its contact', async () => {
    const [key, own] = [await newExternalKey(), await newKey()];
    const externalAccountBinding = await own.binding(key);
    expect((await own.newAccount({ externalAccountBinding, contact: ['tel:1'] })).status).toBe(400);
    expect((await register(key)).status).toBe(201);
  });

  it.each([1, 3])('binds %i of many concurrent accounts, if that is its limit', async (maxAccounts) => {
    const key = await newExternalKey({ maxAccounts });
    const answers = await Promise.all(Array.from({ length: 8 }, () => register(key)));
    expect(statusesOf(answers)).toEqual([
      ...Array(maxAccounts).fill(201),
      ...Array(8 - maxAccounts).fill(403),
    ]);
    expectProblem(await register(key), '403 unauthorized EXTERNAL_KEY_SPENT');
    expect((await listed(key)).accounts).toBe(maxAccounts);
  });

  it('gives one account to concurrent requests of one client', async () => {
    const [key, own] = [await newExternalKey(), await newKey()];
    const answers = await Promise.all(Array.from({ length: 4 }, () => register(key, own)));
    expect(statusesOf(answers)).toEqual([200, 200, 200, 201]);
  });

  it('follows a key change, and gives the old key no second account', async () => {
    const [key, next] = [await newExternalKey(), await newKey()];
    const old = await bound(key);
    await old.post(old.directory.keyChange, await next.takeover(old));
    next.kid = old.kid;
    expectProblem(await next.newOrder(['outside.example']), '400 rejectedIdentifier NAME_OUT_OF_SCOPE');
    expectProblem(await register(key, old), '403 unauthorized EXTERNAL_KEY_SPENT');
  });

  it('cannot be added to an account, or taken from it', async () => {
    const [key, own] = [await newExternalKey({ profiles: ['team'] }), await AcmeClient.register(rootline)];
    await register(key, own);
    await own.post(own.kid!, { externalAccountBinding: await own.binding(key, { url: own.kid }) });
    expectProblem(
      await own.newOrder([newName()], { profile: 'team' }),
      '400 invalidProfile PROFILE_FORBIDDEN',
    );

    const member = await bound(key);
    await member.post(member.kid!, { externalAccountBinding: null, contact: [] });
    expect((await member.order([newName()])).profile).toBe('team');
  });
});

describe('an external account key', () => {
  it('binds nothing once it has expired', async () => {
    const key = await newExternalKey({ lifetime: '1s' });
    await until('the key has expired', async () => (await listed(key)).status === 'expired');
    expectProblem(await register(key), '403 unauthorized EXTERNAL_KEY_EXPIRED');
  });

  it('gives its accounts an owner, and holds them to its names and profiles', async () => {
    const names = { dns: ['*.pay.test', 'exact.test'], ip: ['127.0.0.0/31'] };
    const own = await bound(await newExternalKey({ owner: 'pay', profiles: ['short', 'team'], names }));
    const { leaf } = await own.issue(['a.pay.test']);
    expect(await admin.getCertificate(leaf.serialNumber)).toMatchObject({
      owner: 'eab:pay',
      profile: 'short',
    });
    expect((await own.order(['*.pay.test', 'exact.test', '127.0.0.1'], { profile: 'team' })).profile).toBe(
      'team',
    );

    const outside = ['pay.test', 'evilpay.test', '*.exact.test', '*.test.test', '127.0.0.2'];
    const answer = await own.newOrder(['a.pay.test', ...outside], { profile: 'team' });
    expectProblem(answer, '400 rejectedIdentifier NAME_OUT_OF_SCOPE');
    expect(answer.body.subproblems.map(({ identifier }: any) => identifier.value).sort()).toEqual(
      outside.sort(),
    );
    expectProblem(
      await own.newOrder(['a.pay.test'], { profile: 'hybrid' }),
      '400 invalidProfile PROFILE_FORBIDDEN',
    );
  });

  it('cannot be made for a profile that is not offered, or without names', async () => {
    const changes = [
      { profiles: ['hidden'] },
      { profiles: ['internal'] },
      { names: {} },
      { names: { email: ['*'] } },
    ];
    expect(await Promise.all(changes.map((change) => outcomeOf(newExternalKey(change))))).toEqual([
      'PROFILE_FORBIDDEN',
      'PROFILE_UNKNOWN',
      'REQUEST_INVALID',
      'REQUEST_INVALID',
    ]);
  });

  it('stops its accounts once it is revoked, also at finalize and from revoking', async () => {
    const [key, names] = [await newExternalKey({ maxAccounts: 2 }), [newName()]];
    const own = await bound(key);
    const [{ leaf }, ready] = [await own.issue(names), await own.order(names)];
    await admin.revokeExternalKey(key.id);

    for (const answer of [
      await register(key),
      await own.newOrder(names),
      await own.finalize(ready, await makeCsr(names)),
      await own.revoke(leaf),
    ])
      expectProblem(answer, '403 unauthorized EXTERNAL_KEY_REVOKED');
    expect((await own.read(ready.url)).status).toBe('invalid');
    expect((await admin.searchCertificates({ name: names[0] })).items).toMatchObject([{ status: 'valid' }]);
  });

  it('has its secret in no log line and no file of the database, even if a client sends it as kid', async () => {
    const key = await newExternalKey();
    await (await bound(key)).issue([newName()]);
    const refusal = await register({ id: key.secret, secret: key.secret });
    await admin.revokeExternalKey(key.id);
    await until('the last request is logged', () => rootline.child.stderr.includes(`${key.id}/revoke`));

    await expect(admin.revokeExternalKey(key.secret)).rejects.toMatchObject({
      code: 'EXTERNAL_KEY_NOT_FOUND',
    });
    const raw = Buffer.from(key.secret, 'base64url');
    const spellings = [raw, key.secret, raw.toString('base64'), raw.toString('hex')];
    const holders = new Map<string, string[]>([
      ['id', []],
      ['secret', []],
    ]);
    function search(where: string, bytes: Buffer) {
      if (bytes.includes(key.id)) holders.get('id')!.push(where);
      if (spellings.some((secret) => bytes.includes(secret))) holders.get('secret')!.push(where);
    }
    search('log', Buffer.from(rootline.child.stdout + rootline.child.stderr));
    search('errors', Buffer.from(JSON.stringify(refusal.body)));
    for (const entry of await readdir(rootline.path(), { recursive: true, withFileTypes: true })) {
      const path = join(entry.parentPath, entry.name);
      // PostgreSQL may remove a file meanwhile.
      if (entry.isFile()) search(path, await readFile(path).catch(() => Buffer.alloc(0)));
    }
    expect(holders.get('id')).toContainEqual(expect.stringContaining('pg_wal'));
    expect(holders.get('secret')).toEqual([]);
  });
});
