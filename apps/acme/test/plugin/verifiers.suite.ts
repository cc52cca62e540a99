import { KeyObject } from 'node:crypto';
import { encodeCbor } from '@rootline/codec/cbor';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import type { DeviceVerifier } from '../../src/plugin/index.ts';
import { AcmeClient, ChallengeServer } from '../servers.ts';
import { dns, failing, FAILURES, goodOptions, SECRET, startPlugin } from './application.ts';

const DEVICE = { type: 'permanent-identifier', value: 'SN-1' };

async function challengeFor(client: AcmeClient, type = 'own-01') {
  const order = await client.order(['a.test']);
  return { order, ...(await client.challengeOf(order.authorizations[0], type)) };
}

describe("the user's challenges", () => {
  it('are offered beside the chosen built-in ones, for what they prove', async () => {
    const verifiers = { ...goodOptions().verifiers, builtIn: ['dns-01' as const] };
    const client = await (await startPlugin({ verifiers })).register();
    const { authorizations } = await client.order(['a.test']);
    const typesOf = async (url: string) =>
      (await client.read(url)).challenges.map(({ type }: { type: string }) => type);
    expect(await typesOf(authorizations[0])).toEqual(['dns-01', 'own-01']);
    const [wildcard] = (await client.order(['*.a.test'])).authorizations;
    expect(await typesOf(wildcard)).toEqual(['dns-01']);

    for (const url of [`${authorizations[0]}/http-01`, `${wildcard}/own-01`])
      expect((await client.post(url, {})).status).toBe(404);
    for (const identifier of [{ type: 'ip', value: '127.0.0.1' }, DEVICE]) {
      const { body } = await client.post(client.directory.newOrder, { identifiers: [identifier] });
      expect(body.type).toMatch(/:unsupportedIdentifier$/);
    }
  });

  it('replace a built-in one, get the payload, and count as long as it would', async () => {
    const verify = vi.fn(async () => ({ ok: true as const }));
    const { register } = await startPlugin({
      verifiers: { builtIn: ['dns-01'], challenges: [{ type: 'dns-01', proves: ['dns'], verify }] },
      settings: { authorizationLifetime: '1h' },
    });
    const client = await register();
    const { url, token, order } = await challengeFor(client, 'dns-01');
    expect((await client.read(order.authorizations[0])).challenges).toHaveLength(1);
    const { validated } = (await client.post(url, { ticket: 7 })).body;
    expect(verify).toHaveBeenCalledExactlyOnceWith(
      expect.objectContaining({
        identifier: { type: 'dns', value: 'a.test' },
        keyAuthorization: await client.keyAuthorization(token),
        payload: { ticket: 7 },
      }),
      expect.any(AbortSignal),
    );
    expect(Date.parse((await client.read(order.authorizations[0])).expires) - Date.parse(validated)).toBe(
      3_600_000,
    );
  });

  it('fail for good by a refusal, which counts against the account', async () => {
    const { verify, register } = await startPlugin({
      settings: { rateLimits: { failedValidationsPerAccount: '1/1h' } },
    });
    verify?.mockResolvedValueOnce({ ok: false, reason: 'no such ticket' });
    const client = await register();
    const [{ url, order }, next] = [await challengeFor(client), await challengeFor(client)];
    await client.post(url, {});
    expect((await client.post(url, {})).body).toMatchObject({
      status: 'invalid',
      error: { detail: 'no such ticket' },
    });
    expect((await client.read(order.url)).status).toBe('invalid');
    expect((await client.post(next.url, {})).status).toBe(429);
  });

  it.each(FAILURES)('stay pending if the verifier %s', async (_, fail) => {
    const { verify, register } = await startPlugin();
    verify?.mockImplementationOnce(failing(fail));
    const client = await register();
    const { url } = await challengeFor(client);
    const { status, body } = await client.post(url, {});
    expect(status).toBe(503);
    expect(JSON.stringify(body)).not.toContain(SECRET);
    expect((await client.read(url)).status).toBe('pending');
  });

  it('do not get round CAA', async () => {
    const { register, ready, csrOf } = await startPlugin({ settings: { caaIdentities: ['ca.test'] } });
    dns.caa.set('caa.test', [[0, 'issue', 'ca.test; validationmethods=dns-01']]);
    const client = await register();
    expect(
      (await client.finalize(await ready(client, ['caa.test']), await csrOf(['caa.test']))).body.code,
    ).toBe('CAA_FORBIDS');
  });
});

it.each([
  ['only there', true, undefined],
  ['in a way that it cannot see', false, 'VALIDATION_ADDRESS_FORBIDDEN'],
])('judges http-01 on loopback when the application is reached %s', async (_, listens, code) => {
  const site = await ChallengeServer.start();
  onTestFinished(() => site.close());
  dns.names.add('a.test');
  const { app, register } = await startPlugin({ settings: { http01Port: site.port } });
  if (listens) await app.listen({ host: '127.0.0.1', port: 0 });
  const client = await register();
  const { url, token } = await challengeFor(client, 'http-01');
  site.answers.set(token, await client.keyAuthorization(token));
  const { status, error } = await client.validate(url);
  expect([status, error?.code]).toEqual([code ? 'invalid' : 'valid', code]);
});

describe("the user's device verifiers", () => {
  const objectOf = (fmt: string) => Buffer.from(encodeCbor({ fmt, attStmt: {} }));

  async function startDevice() {
    const verify = vi.fn<DeviceVerifier['verify']>();
    const plugin = await startPlugin({ verifiers: { devices: [{ format: 'ours', verify }] } });
    const [client, holder] = [await plugin.register(), await AcmeClient.create(plugin.server)];
    const publicKey = KeyObject.from(holder.publicKey).export({ type: 'spki', format: 'pem' });
    verify.mockResolvedValue({ ok: true, publicKey, claims: { model: 'X\0' } });
    const { body: order } = await client.post(client.directory.newOrder, { identifiers: [DEVICE] });
    const { url, token } = await client.challengeOf(order.authorizations[0], 'device-attest-01');
    const attest = (object = objectOf('ours')) => client.post(url, { attObj: object.toString('base64url') });
    return { ...plugin, verify, client, holder, order, token, attest };
  }

  it('have only the attested key certified, and their claims reach the authorizer and the issuer', async () => {
    const { verify, authorize, issue, client, holder, order, token, attest, csrOf } = await startDevice();
    expect((await attest()).body.status).toBe('valid');
    expect(verify.mock.lastCall?.[0]).toEqual({
      identifier: DEVICE,
      token,
      keyAuthorization: await client.keyAuthorization(token),
      attestationObject: objectOf('ours'),
    });
    expect((await client.finalize(order, await csrOf([]))).body.type).toMatch(/:badCSR$/);
    expect((await client.finalize(order, await holder.csr([]))).body.status).toBe('valid');
    const attestations = [{ identifier: DEVICE, format: 'ours', claims: { model: 'X\0' } }];
    for (const port of [authorize, issue])
      expect(port.mock.calls).toMatchObject([[{ attestations, profile: 'usual' }, {}]]);
  });

  it('do not overrule the authorizer', async () => {
    const { authorize, client, holder, order, attest } = await startDevice();
    authorize.mockResolvedValue({ ok: false, reason: 'stolen' });
    await attest();
    expect((await client.finalize(order, await holder.csr([]))).body).toMatchObject({
      code: 'DEVICE_DENIED',
      detail: 'stolen',
    });
  });

  it.each([
    ['ATTESTATION_POLICY_VIOLATED', objectOf('ours')],
    ['ATTESTATION_FORMAT_UNSUPPORTED', objectOf('none')],
    ['ATTESTATION_MALFORMED', Buffer.from('text')],
  ])('fail a challenge with %s', async (code, object) => {
    const { verify, attest } = await startDevice();
    verify.mockResolvedValue({ ok: false, reason: 'rooted' });
    expect((await attest(object)).body).toMatchObject({ status: 'invalid', error: { code } });
  });

  it('pass nothing without a key, and see no malformed identifier', async () => {
    const { verify, attest, client } = await startDevice();
    verify.mockResolvedValue({ ok: true, publicKey: 'a key' });
    expect((await attest()).status).toBe(503);
    const { body } = await client.post(client.directory.newOrder, {
      identifiers: [{ ...DEVICE, value: 'a\0' }],
    });
    expect(body.code).toBe('IDENTIFIER_MALFORMED');
  });
});
