import { afterAll, beforeAll, expect, it } from 'vitest';
import { AcmeClient } from '../support/acme-client.ts';
import { makeCsr } from '../support/csr.ts';
import { Rootline } from '../support/rootline.ts';

let rootline: Rootline;
let client: AcmeClient;
beforeAll(async () => {
  const hybrid = {
    keyTypes: ['ecdsa-p256'],
    allow: { dns: ['*.apps.localhost'] },
    deny: { dns: ['admin.apps.localhost'] },
  };
  rootline = await Rootline.start({ ROOTLINE_PROFILES: JSON.stringify({ hybrid }) });
  client = await AcmeClient.register(rootline);
});
afterAll(() => rootline?.[Symbol.asyncDispose]());

it('issues within the profile, and names a CRL and a responder', async () => {
  const { leaf } = await client.issue(['a.apps.localhost']);
  const base = `http://localhost:${rootline.env.ROOTLINE_HTTP_PORT}`;
  expect(leaf.infoAccess).toContain(`OCSP - URI:${base}/ocsp`);
  expect(leaf.raw.includes(`${base}/crl/hybrid-issuing-1/0.crl`)).toBe(true);
  const crl = await fetch(`${rootline.httpUrl}/crl/hybrid-issuing-1/0.crl`);
  expect([crl.status, crl.headers.get('content-type')]).toEqual([200, 'application/pkix-crl']);
});

it.each(['other.localhost', 'ADMIN.apps.localhost'])(
  'refuses an order with %s before any validation',
  async (name) => {
    const identifiers = ['a.apps.localhost', name].map((value) => ({ type: 'dns', value }));
    expect(await client.post(client.directory.newOrder, { identifiers })).toMatchObject({
      status: 400,
      body: { type: 'urn:ietf:params:acme:error:rejectedIdentifier', code: 'NAME_FORBIDDEN' },
    });
  },
);

it('refuses a key of another type, and takes a corrected CSR', async () => {
  const names = ['b.apps.localhost'];
  const order = await client.readyOrder(names);
  const algorithm = { name: 'ECDSA', namedCurve: 'P-384', hash: 'SHA-384' };
  expect((await client.finalize(order, await makeCsr(names, { algorithm }))).body).toMatchObject({
    type: 'urn:ietf:params:acme:error:badCSR',
    code: 'KEY_TYPE_FORBIDDEN',
  });
  expect((await client.finalize(order, await makeCsr(names))).body.status).toBe('valid');
});
