import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import {
  AcmeSession,
  createAccount,
  httpSolver,
  orderCertificate,
  renewalAdvice,
  revokeCertificate,
} from '@rootline/acme-client';
import { generateKey } from '@rootline/hybrid';
import { assertCrlIssuedBy, createRequest, parseCrl, parseRequest, readCertificates } from '@rootline/x509';
import { Agent, fetch } from 'undici';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { AcmeClient } from '../../support/acme-client.ts';
import { startExample } from '../../support/plugin-example.ts';
import { until } from '../../support/wait.ts';

const stack = new AsyncDisposableStack();
let example: Awaited<ReturnType<typeof startExample>>;
let session: AcmeSession;
let server: any;
beforeAll(async () => {
  example = await startExample(stack, { SHARED_SECRET: 'known to the team' });
  const [directoryUrl, roots] = [
    `${example.url}/pki/acme/directory`,
    readFileSync(example.path('root.pem'), 'utf8'),
  ];
  session = stack.use(new AcmeSession({ directoryUrl, roots }));
  const dispatcher = stack.adopt(new Agent({ connect: { ca: roots } }), (agent) => agent.destroy());
  server = { endpoints: { acme: directoryUrl }, fetch: (url, init) => fetch(url, { ...init, dispatcher }) };
});
afterAll(() => stack.disposeAsync());

async function order(name: string, profile?: string) {
  const account = await createAccount(session, await generateKey('ml-dsa-65'));
  const signer = await generateKey('ecdsa-p256');
  const csr = parseRequest(await createRequest({ signer, names: [{ type: 'dns', value: name }] }));
  const solvers = [httpSolver({ host: '127.0.0.1', port: example.http01Port })];
  const roots = readCertificates(readFileSync(example.path('root.pem')));
  return { account, ...(await orderCertificate(session, account, { csr, solvers, roots, profile })) };
}

it('issues by http-01, advises on renewal, revokes, and keeps an audit trail', async () => {
  const { account, chain, isAnchored } = await order('shop.example.test', 'week');
  const [leaf, root] = chain;
  expect(isAnchored).toBe(true);
  expect(Math.round((+leaf.notAfter - +leaf.notBefore) / 86_400_000)).toBe(7);
  expect(+(await renewalAdvice(session, leaf))!.renewAt).toBeGreaterThan(Date.now());

  await revokeCertificate(session, account, leaf, 'superseded');
  expect(+(await renewalAdvice(session, leaf))!.renewAt).toBeLessThan(Date.now());
  const crl = parseCrl(await (await server.fetch(`${example.url}/crl`)).bytes());
  assertCrlIssuedBy(crl, root!);
  expect([...crl.entries]).toMatchObject([{ serial: leaf.serial, reason: 'superseded' }]);

  await until('the trail is complete', () => example.events().length === 5);
  expect(
    example
      .events()
      .map(({ type }) => type)
      .sort(),
  ).toEqual([
    'account.created',
    'certificate.issued',
    'certificate.revoked',
    'order.created',
    'validation.passed',
  ]);
});

it("refuses a name outside its domain, with the authorizer's reason", async () => {
  await expect(order('shop.other.test')).rejects.toThrow('only names under example.test');
});

it.each([
  ['known to the team', 'valid'],
  ['a guess', 'invalid'],
])('judges hmac-01 with the secret "%s" %s', async (secret, status) => {
  const client = await AcmeClient.register(server);
  const { authorizations } = await client.order(['hidden.example.test']);
  const { url, token } = await client.challengeOf(authorizations[0], 'hmac-01');
  const mac = createHmac('sha256', secret)
    .update(await client.keyAuthorization(token))
    .digest('base64url');
  expect((await client.post(url, { mac })).body.status).toBe(status);
});

it('leaves nothing running when the application closes', async () => {
  expect(await example.child.stop()).toBe(0);
  expect(example.child.stderr).toBe('');
});
