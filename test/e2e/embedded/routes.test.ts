// Every HTTP route that the server says it has. The API's routes and RPCs are walked by role in
// api-operations.test.ts, and the services' own RPCs in the cluster's identities.test.ts.
import { afterAll, beforeAll, expect, it } from 'vitest';
import { AcmeClient } from '../../support/acme-client.ts';
import { adminOf, clientOf, newRequest } from '../../support/api.ts';
import { Rootline } from '../../support/rootline.ts';

const list = (text: string) => text.trim().split(/\s*[\n,]\s*/);
const posts = (text: string) => list(text).map((path) => `POST ${path}`);
const gets = (text: string) => list(text).map((path) => `GET ${path}`);

const ACME_BY_KEY = '/acme/new-account, /acme/:profile/new-account, /acme/revoke-cert';
const ACME_BY_ACCOUNT = `
  /acme/new-order, /acme/:profile/new-order, /acme/key-change, /acme/account/:id, /acme/account/:id/orders
  /acme/order/:id, /acme/order/:id/finalize, /acme/order/:id/certificate, /acme/order/:id/certificate/:chain
  /acme/authorization/:id, /acme/authorization/:id/:type`;
const ACME_OPEN = '/acme/directory, /acme/:profile/directory, /acme/new-nonce';

// Written out a second time on purpose: opening a route must be done twice to pass.
const OPEN = [
  ...gets(`
    /, /console, /console/*, /console/assets/*, /healthz, /readyz, /metrics, /api/openapi.json
    /root.pem, /roots.pem, /issuers/:file, /crl/:issuer/:file, /ocsp/*, /api/v1/signing/accounts/:account/jwks.json
    /.well-known/est/cacerts, /.well-known/est/csrattrs, /acme/renewal-info/*, ${ACME_OPEN}`),
  ...posts('/ocsp, /ocsp/, /attest, /api/v1/console/session/passkey/options, /api/v1/console/session/end'),
];
const ONLY_REFUSING = [...gets(`${ACME_BY_KEY}, ${ACME_BY_ACCOUNT}`), 'ANY /acme/*'];
const FOR_LOG_READERS = [
  ...gets(`
    /log/trees.json, /log/:tree/checkpoint, /log/:tree/witnessed-checkpoint, /log/:tree/tile/*, /log/:tree/issuer/:hex
    /log/:tree/find/:hex, /log/:tree/ct/v1/get-sth, /log/:tree/ct/v1/get-sth-consistency, /log/:tree/ct/v1/get-roots
    /log/:tree/ct/v1/get-proof-by-hash, /log/:tree/ct/v1/get-entries, /log/:tree/ct/v1/get-entry-and-proof`),
  ...posts('/log/:tree/ct/v1/add-chain, /log/:tree/ct/v1/add-pre-chain'),
];
const SIGNED = posts(`${ACME_BY_KEY}, ${ACME_BY_ACCOUNT}, ${ACME_OPEN}`);
const { csr } = await newRequest(['device.test']);
const est = { type: 'application/pkcs10', body: csr.replace(/-----.*-----/g, '') };
const json = (body: object) => ({ type: 'application/json', body: JSON.stringify(body) });
const clientData = { type: 'webauthn.get', challenge: 'A'.repeat(43), origin: 'https://localhost' };
const clientDataJSON = Buffer.from(JSON.stringify(clientData)).toString('base64url');
/** With a well-formed request, so that only the missing secret can refuse it. */
const FOR_A_SECRET: Record<string, { type: string; body: string }> = {
  'POST /enroll': { type: 'text/plain', body: csr },
  'POST /.well-known/est/simpleenroll': est,
  'POST /.well-known/est/simplereenroll': est,
  'POST /secret': json({ secret: 'AAAA' }),
  'POST /api/v1/console/session/link': json({ secret: 'A'.repeat(43) }),
  'POST /api/v1/console/session/passkey': json({
    response: { id: 'AAAA', response: { clientDataJSON, authenticatorData: 'AAAA', signature: 'AAAA' } },
  }),
};

let rootline: Rootline;
let callers: Record<string, string | undefined>;

beforeAll(async () => {
  rootline = await Rootline.start({ ROOTLINE_LOG_LEVEL: 'debug', ROOTLINE_LOG_READERS: 'auditors' });
  const admin = clientOf(rootline, adminOf(rootline));
  const keyOf = async (role: any, scope = {}) =>
    (await admin.createApiKey({ role, owner: role, ...scope })).key;
  callers = {
    nobody: undefined,
    admin: adminOf(rootline).apiKey,
    auditor: await keyOf('auditor'),
    issuer: await keyOf('issuer', { profiles: ['hybrid'], names: { dns: ['device.test'] } }),
    signer: await keyOf('signer'),
  };
});
afterAll(() => rootline?.[Symbol.asyncDispose]());

const pathOf = (line: string) =>
  line
    .split(' ')[1]!
    .replace(':tree', 'certificates')
    .replace(/:\w+|\*/g, 'x');

async function statuses(line: string, { type, body } = json({})) {
  const method = line.startsWith('GET') ? 'GET' : 'POST';
  const found: Record<string, number> = {};
  for (const [caller, key] of Object.entries(callers)) {
    // The console's page sends this header with every request.
    const headers = {
      'content-type': type,
      'x-rootline-console': 'any',
      ...(key && { authorization: `Bearer ${key}` }),
    };
    const answer = await rootline.fetch(pathOf(line), {
      method,
      headers,
      body: method === 'POST' ? body : undefined,
    });
    await answer.arrayBuffer();
    found[caller] = answer.status;
  }
  return found;
}

const admitted = (found: Record<string, number>) =>
  Object.keys(found).filter((caller) => ![401, 403].includes(found[caller]!));

it('has no route but those of these tables and of the OpenAPI document', async () => {
  const served = rootline.child.logLines
    .filter(({ msg, method }) => msg === 'route served' && method !== 'HEAD')
    .map(({ method, route }) => `${Array.isArray(method) ? 'ANY' : method} ${route}`);
  const { paths }: any = await (await rootline.fetch('/api/openapi.json')).json();
  const api = Object.entries<object>(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace(/{(\w+)}/g, ':$1')}`),
  );
  const known = [
    ...api,
    ...OPEN,
    ...ONLY_REFUSING,
    ...FOR_LOG_READERS,
    ...SIGNED,
    ...Object.keys(FOR_A_SECRET),
  ];
  expect([...new Set(served)].sort()).toEqual(known.sort());
});

it.each(OPEN)('%s is open', async (line) => {
  expect(admitted(await statuses(line))).toEqual(Object.keys(callers));
});

it.each(ONLY_REFUSING)('%s serves nobody', async (line) => {
  const found = await statuses(line, { type: 'application/jose+json', body: '{}' });
  expect(new Set(Object.values(found))).toEqual(new Set([line.startsWith('GET') ? 405 : 404]));
});

it.each(FOR_LOG_READERS)('%s is for auditors and administrators', async (line) => {
  expect(admitted(await statuses(line))).toEqual(['admin', 'auditor']);
});

it.each(Object.entries(FOR_A_SECRET))(
  '%s takes no API role in place of its secret',
  async (line, request) => {
    expect(admitted(await statuses(line, request))).toEqual([]);
  },
);

it.each(SIGNED)('%s takes no API role in place of a signature', async (line) => {
  const forger = await AcmeClient.register(rootline);
  forger.privateKey = (await AcmeClient.create(rootline)).privateKey;
  const signer = posts(ACME_BY_KEY).includes(line) ? { kid: undefined, jwk: forger.jwk } : {};
  const body = JSON.stringify(await forger.sign(rootline.url + pathOf(line), {}, signer));
  for (const key of Object.values(callers)) {
    const headers = {
      'content-type': 'application/jose+json',
      ...(key && { authorization: `Bearer ${key}` }),
    };
    const answer = await rootline.fetch(pathOf(line), { method: 'POST', headers, body });
    expect(await answer.json()).toMatchObject({ code: 'JWS_SIGNATURE_INVALID' });
  }
});
