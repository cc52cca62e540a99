import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { AcmeClient } from '../servers.ts';
import { failing, FAILURES, SECRET, startPlugin } from './application.ts';

describe('the authorizer', () => {
  it('refuses an order, with its reason', async () => {
    const { authorize, register } = await startPlugin();
    authorize.mockResolvedValue({ ok: false, reason: 'not your team' });
    const { body } = await (await register()).newOrder(['a.test']);
    expect(body).toMatchObject({
      type: expect.stringMatching(/:rejectedIdentifier$/),
      detail: 'not your team',
    });
  });

  it('is asked again before the issuer, and may have changed its mind', async () => {
    const { authorize, issue, register, ready, csrOf } = await startPlugin();
    const client = await register();
    const order = await ready(client);
    authorize.mockResolvedValue({ ok: false, reason: 'has left\0' });
    await client.finalize(order, await csrOf());
    expect(await client.read(order.url)).toMatchObject({
      status: 'invalid',
      error: { detail: 'has left\ufffd' },
    });
    expect(authorize.mock.calls.map(([{ stage }]) => stage)).toEqual(['order', 'issue']);
    expect(issue).not.toHaveBeenCalled();
  });

  it.each(FAILURES)('grants nothing at either stage if it %s', async (_, fail) => {
    const { authorize, issue, register, ready, csrOf } = await startPlugin();
    const client = await register();
    const order = await ready(client);
    authorize.mockImplementation(failing(fail));
    for (const { status, body } of [
      await client.newOrder(['a.test']),
      await client.finalize(order, await csrOf()),
    ]) {
      expect(status).toBe(503);
      expect(JSON.stringify(body)).not.toContain(SECRET);
    }
    expect(issue).not.toHaveBeenCalled();
  });
});

describe('external keys', () => {
  const secrets = new Map([
    ['team', randomBytes(32)],
    ['short', randomBytes(15)],
  ]);
  const externalKeys = { secretOf: async (id: string) => secrets.get(id) };
  const keyOf = (id: string, secret = secrets.get(id) ?? randomBytes(32)) => ({
    id,
    secret: secret.toString('base64url'),
  });

  it('tell the authorizer whose an account is', async () => {
    const { server, authorize } = await startPlugin({ externalKeys });
    await (await AcmeClient.register(server, 'ES256', keyOf('team'))).order(['a.test']);
    expect(authorize.mock.lastCall?.[0].account.externalKeyId).toBe('team');
  });

  it.each([
    ['no binding', 'EXTERNAL_KEY_REQUIRED', undefined],
    ['an unknown key', 'EXTERNAL_KEY_INVALID', keyOf('nobody')],
    ['a wrong secret', 'EXTERNAL_KEY_INVALID', keyOf('team', randomBytes(32))],
    ['a secret that is too short', 'UNAVAILABLE', keyOf('short')],
  ])('refuse %s', async (_, code, key) => {
    const { server } = await startPlugin({ externalKeys });
    await expect(AcmeClient.register(server, 'ES256', key)).rejects.toThrow(code);
  });

  it('shut out an account that was made before they were required', async () => {
    const before = await startPlugin();
    const client = await before.register();
    const [{ leaf }, order] = [await before.obtain(client), await before.ready(client)];
    await before.app.close();
    const { server, csrOf, issue, revoke } = await startPlugin({ externalKeys });
    client.server = server;
    const identifiers = [{ type: 'permanent-identifier', value: 'SN-1' }];
    for (const { body } of [
      await client.newOrder(['a.test']),
      await client.post(client.directory.newOrder, { identifiers }),
      await client.finalize(order, await csrOf()),
      await client.revoke(leaf),
    ])
      expect(body.code).toBe('EXTERNAL_KEY_REQUIRED');
    for (const port of [issue, revoke]) expect(port).not.toHaveBeenCalled();
  });

  it('make one owner of their accounts, who may share a key and call it compromised', async () => {
    const { server, ready, csrOf } = await startPlugin({ externalKeys });
    const csr = await csrOf();
    async function obtain() {
      const client = await AcmeClient.register(server, 'ES256', keyOf('team'));
      return { client, ...(await client.download((await client.finalize(await ready(client), csr)).body)) };
    }
    await obtain();
    const { client, leaf } = await obtain();
    expect((await client.revoke(leaf, 1)).status).toBe(200);
  });

  it('are all unknown without the option', async () => {
    await expect(AcmeClient.register((await startPlugin()).server, 'ES256', keyOf('team'))).rejects.toThrow(
      'EXTERNAL_KEY_INVALID',
    );
  });
});
