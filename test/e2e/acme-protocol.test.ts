import 'reflect-metadata';
import { generateKeyPairSync } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { generateKey } from '@rootline/hybrid';
import { createRequest } from '@rootline/x509';
import * as fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type AcmeAnswer, AcmeClient } from '../support/acme-client.ts';
import { makeCsr } from '../support/csr.ts';
import { auditLog } from '../support/log-reader.ts';
import { Rootline } from '../support/rootline.ts';

const NAMES = ['a.localhost'];
const P256 = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const rsa = (modulusLength: number) => ({
  name: 'RSASSA-PKCS1-v1_5',
  hash: 'SHA-256',
  modulusLength,
  publicExponent: Uint8Array.of(1, 0, 1),
});

let rootline: Rootline;
let client: AcmeClient;
beforeAll(async () => {
  rootline = await Rootline.start();
  client = await AcmeClient.register(rootline);
});
afterAll(() => rootline?.[Symbol.asyncDispose]());

function expectProblem({ status, headers, body }: AcmeAnswer, expected: string) {
  expect(`${status} ${body.type?.replace('urn:ietf:params:acme:error:', '')} ${body.code}`).toBe(expected);
  expect(headers.get('content-type')).toBe('application/problem+json');
  expect(headers.get('replay-nonce')).toBeTruthy();
}

const readAccount = async (header: object) =>
  client.send(client.kid!, await client.sign(client.kid!, undefined, header));
const placeOrder = (more: object) =>
  client.post(client.directory.newOrder, { identifiers: [{ type: 'dns', value: NAMES[0] }], ...more });
async function register(payload: object, header: object = {}) {
  const stranger = await AcmeClient.create(rootline);
  const { newAccount } = stranger.directory;
  return stranger.send(newAccount, await stranger.sign(newAccount, payload, header));
}

describe('keys', () => {
  it.each(['ES256', 'ES384', 'ES512', 'RS256', 'EdDSA', 'ML-DSA-44', 'ML-DSA-65', 'ML-DSA-87'])(
    'issues to an %s account',
    async (alg) => {
      const { leaf } = await (await AcmeClient.register(rootline, alg)).issue(NAMES);
      expect(leaf.subjectAltName).toBe('DNS:a.localhost');
    },
  );

  it.each([
    P256,
    { name: 'ECDSA', namedCurve: 'P-384', hash: 'SHA-384' },
    { name: 'ECDSA', namedCurve: 'P-521', hash: 'SHA-512' },
    rsa(2048),
    ...['Ed25519', 'ML-DSA-44', 'ML-DSA-65', 'ML-DSA-87'].map((name) => ({ name })),
  ])('certifies a $name $namedCurve key', async (algorithm) => {
    const csr = await makeCsr(NAMES, { algorithm });
    const { leaf } = await client.issue(NAMES, csr);
    expect(leaf.publicKey.export({ type: 'spki', format: 'der' })).toEqual(
      Buffer.from(new x509.Pkcs10CertificateRequest(csr).publicKey.rawData),
    );
  });

  it.each(['mldsa44-ecdsa-p256', 'mldsa65-ecdsa-p256', 'mldsa65-ecdsa-p384', 'mldsa87-ecdsa-p384'] as const)(
    'certifies a composite %s key',
    async (algorithm) => {
      const signer = await generateKey(algorithm);
      const { leaf } = await client.issue(
        NAMES,
        await createRequest({ signer, names: [{ type: 'dns', value: NAMES[0]! }] }),
      );
      expect(leaf.raw.includes(Buffer.from(signer.publicKey.spki))).toBe(true);
    },
  );
});

describe('requests', () => {
  const weakJwk = generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey.export({ format: 'jwk' });
  const unsigned = {
    protected: Buffer.from('{"alg":"none"}').toString('base64url'),
    payload: '',
    signature: '',
  };

  it.each<[string, string, () => Promise<AcmeAnswer>]>([
    ['text', '400 malformed JWS_MALFORMED', () => client.send(client.kid!, 'text')],
    [
      'another media type',
      '415 malformed REQUEST_INVALID',
      () => client.send(client.kid!, '{}', { 'content-type': 'application/json' }),
    ],
    [
      'no signature',
      '400 badSignatureAlgorithm JWS_ALGORITHM_UNSUPPORTED',
      () => client.send(client.kid!, unsigned),
    ],
    [
      'a key in place of kid',
      '400 malformed JWS_MALFORMED',
      () => readAccount({ kid: undefined, jwk: client.jwk }),
    ],
    [
      'a kid for newAccount',
      '400 malformed JWS_MALFORMED',
      () => client.post(client.directory.newAccount, {}),
    ],
    ["another's key", '400 malformed JWS_SIGNATURE_INVALID', () => register({}, { jwk: client.jwk })],
    [
      'another URL',
      '401 unauthorized JWS_URL_MISMATCH',
      () => readAccount({ url: client.directory.newOrder }),
    ],
    ['no nonce', '400 badNonce NONCE_INVALID', () => readAccount({ nonce: undefined })],
    [
      'NUL in kid',
      '400 accountDoesNotExist ACCOUNT_NOT_FOUND',
      () => readAccount({ kid: `${client.kid}\0` }),
    ],
    ['NUL in an order id', '404 malformed NOT_FOUND', () => client.post(`${rootline.url}/acme/order/%00`)],
    [
      'NUL in an authorization id',
      '404 malformed NOT_FOUND',
      () => client.post(`${rootline.url}/acme/authorization/%00`),
    ],
    [
      'a probe for an account',
      '400 accountDoesNotExist ACCOUNT_NOT_FOUND',
      () => register({ onlyReturnExisting: true, contact: 1 }),
    ],
    ['a weak account key', '400 badPublicKey ACCOUNT_KEY_REFUSED', () => register({}, { jwk: weakJwk })],
    ['a bad address', '400 invalidContact CONTACT_INVALID', () => register({ contact: ['mailto:\0'] })],
    [
      'a telephone',
      '400 unsupportedContact CONTACT_UNSUPPORTED',
      () => client.post(client.kid!, { contact: ['tel:1'] }),
    ],
    ['an endless list', '400 malformed REQUEST_INVALID', () => register({ contact: Array(1001).fill('') })],
    [
      'an email identifier',
      '400 unsupportedIdentifier IDENTIFIER_UNSUPPORTED',
      () => placeOrder({ identifiers: [{ type: 'email', value: 'a' }] }),
    ],
    [
      'a broken name',
      '400 rejectedIdentifier NAME_INVALID',
      () => placeOrder({ identifiers: [{ type: 'dns', value: '\0\ud800' }] }),
    ],
    ['an unknown profile', '400 invalidProfile PROFILE_UNKNOWN', () => placeOrder({ profile: 'internal' })],
    [
      'too long a period',
      '400 malformed PERIOD_FORBIDDEN',
      () => placeOrder({ notAfter: '2099-01-01T00:00:00Z' }),
    ],
    [
      'a payload for a read',
      '400 malformed REQUEST_INVALID',
      async () => client.post((await client.order(NAMES)).url, {}),
    ],
    [
      'an early finalize',
      '403 orderNotReady ORDER_NOT_READY',
      async () =>
        client.finalize(await client.order(['early.localhost']), await makeCsr(['early.localhost'])),
    ],
  ])('answers %s with %s', async (_, expected, request) => {
    expectProblem(await request(), expected);
  });

  it('refuses a replay', async () => {
    const jws = await client.sign(client.kid!);
    expect((await client.send(client.kid!, jws)).status).toBe(200);
    expectProblem(await client.send(client.kid!, jws), '400 badNonce NONCE_INVALID');
  });

  it('serves the directory and nonces by GET and POST-as-GET, and nothing else by GET', async () => {
    const { newNonce } = client.directory;
    expect((await client.post(rootline.endpoints.acme)).body).toEqual(client.directory);
    const answers = [
      await rootline.fetch(newNonce, { method: 'HEAD' }),
      await rootline.fetch(newNonce),
      await client.post(newNonce),
      await rootline.fetch(client.kid!),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 204, 204, 405]);
    expect(new Set(answers.map(({ headers }) => headers.get('replay-nonce'))).size).toBe(4);
  });
});

describe('an account', () => {
  it('is found by its key, updated, and useless once deactivated', async () => {
    const own = await AcmeClient.register(rootline);
    const { newAccount } = own.directory;
    const lookUp = async () =>
      own.send(newAccount, await own.sign(newAccount, { contact: 1 }, { kid: undefined, jwk: own.jwk }));
    await own.post(own.kid!, { contact: ['mailto:a@b.test'] });
    const found = await lookUp();
    expect(found).toMatchObject({ status: 200, body: { status: 'valid', contact: ['mailto:a@b.test'] } });
    expect(found.headers.get('location')).toBe(own.kid);

    expect((await own.post(own.kid!, { status: 'deactivated' })).body.status).toBe('deactivated');
    expectProblem(await own.post(own.kid!, { status: 'valid' }), '401 unauthorized ACCOUNT_DEACTIVATED');
    expectProblem(await lookUp(), '401 unauthorized ACCOUNT_DEACTIVATED');
  });

  it("can neither read nor change another's resources", async () => {
    const [pending, ready, { order: valid }] = [
      await client.order(['pending.localhost']),
      await client.readyOrder(NAMES),
      await client.issue(NAMES),
    ];
    const challenge = await client.challengeOf(pending.authorizations[0]);
    const readable = [
      client.kid!,
      pending.url,
      ready.url,
      pending.authorizations[0],
      challenge.url,
      valid.certificate,
    ];
    const snapshot = () => Promise.all(readable.map(async (url) => (await client.post(url)).body));
    const before = await snapshot();

    const other = await AcmeClient.register(rootline);
    const answers = await Promise.all([
      ...readable.map((url) => other.post(url)),
      other.post(client.kid!, { status: 'deactivated' }),
      other.post(pending.authorizations[0], { status: 'deactivated' }),
      other.post(challenge.url, {}),
      other.finalize(ready, await makeCsr(NAMES)),
    ]);
    for (const answer of answers) expectProblem(answer, '403 unauthorized NOT_OWNER');
    const impostor = await other.sign(ready.url, undefined, { kid: client.kid });
    expectProblem(await other.send(ready.url, impostor), '400 malformed JWS_SIGNATURE_INVALID');
    expect(await snapshot()).toEqual(before);
  });
});

describe('finalizing', () => {
  async function csrWithKeyOf({ privateKey, jwk }: AcmeClient) {
    const publicKey = await crypto.subtle.importKey('jwk', jwk, P256, true, ['verify']);
    const keys = { privateKey: privateKey as CryptoKey, publicKey };
    const request = await x509.Pkcs10CertificateRequestGenerator.create({
      name: `CN=${NAMES[0]}`,
      keys,
      signingAlgorithm: P256,
    });
    return Buffer.from(request.rawData);
  }

  it.each<[string, RegExp, () => Promise<Uint8Array>]>([
    ['another name', /not ordered/, () => makeCsr([...NAMES, 'b.localhost'])],
    ['no name', /lacks/, () => makeCsr([])],
    ['a weak key', /1024 bits/, () => makeCsr(NAMES, { algorithm: rsa(1024) })],
    [
      'the CA flag',
      /CA certificate/,
      () => makeCsr(NAMES, { extensions: [new x509.BasicConstraintsExtension(true)] }),
    ],
    ["the account's key", /account's key/, () => csrWithKeyOf(client)],
    ["another account's key", /account's key/, async () => csrWithKeyOf(await AcmeClient.register(rootline))],
  ])('refuses a CSR with %s, and leaves the order ready', async (_, detail, make) => {
    const order = await client.readyOrder(NAMES);
    const answer = await client.finalize(order, await make());
    expectProblem(answer, '400 badCSR CSR_REFUSED');
    expect(answer.body.detail).toMatch(detail);
    expect((await client.post(order.url)).body.status).toBe('ready');
  });

  it.each(['the same CSR', 'different CSRs'])(
    'gives one certificate to concurrent requests with %s',
    async (kind) => {
      const name = `${kind.replaceAll(' ', '-').toLowerCase()}.localhost`;
      const [order, shared] = [await client.readyOrder([name]), await makeCsr([name])];
      const isSame = kind === 'the same CSR';
      const csrs = await Promise.all(Array.from({ length: 8 }, () => (isSame ? shared : makeCsr([name]))));
      const answers = await Promise.all(csrs.map((csr) => client.finalize(order, csr)));

      expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(7).fill(isSame ? 200 : 403)]);
      expect(answers.find(({ status }) => status === 200)!.headers.get('location')).toBe(order.url);
      const { leaf } = await client.download(await client.settled(order.url));
      const { entries } = await auditLog(rootline);
      expect(entries.map(({ certificate }) => certificate).filter((der) => der.includes(name))).toEqual([
        leaf.raw,
      ]);
    },
  );

  it('copies no extension and no subject attribute', async () => {
    const extensions = [
      new x509.BasicConstraintsExtension(false),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.cRLSign),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.codeSigning]),
      new x509.Extension('1.3.6.1.4.1.32473.1', true, Uint8Array.of(5, 0)),
    ];
    const contentOf = async (csr: Uint8Array) => {
      const leaf = new x509.X509Certificate((await client.issue(NAMES, csr)).leaf.raw);
      const valueOf = (oid: string) => Buffer.from(leaf.getExtension(oid)!.value);
      return [
        leaf.subject,
        leaf.extensions.map(({ type }) => type),
        valueOf('2.5.29.15'),
        valueOf('2.5.29.37'),
      ];
    };
    expect(await contentOf(await makeCsr(NAMES, { subject: 'O=Bank', extensions }))).toEqual(
      await contentOf(await makeCsr(NAMES)),
    );
  });

  it('serves the chain as bare PEM', async () => {
    const { headers, body } = await client.post((await client.issue(NAMES)).order.certificate);
    expect(headers.get('content-type')).toBe('application/pem-certificate-chain');
    expect(body).toMatch(/^(-----BEGIN CERTIFICATE-----\n([\w+/=]{1,64}\n)+-----END CERTIFICATE-----\n){2}$/);
  });
});

describe('damaged bytes', () => {
  const damage = fc.record({
    at: fc.noBias(fc.nat()),
    flip: fc.integer({ min: 1, max: 255 }),
    cut: fc.boolean(),
  });
  function damaged(original: Uint8Array, { at, flip, cut }: { at: number; flip: number; cut: boolean }) {
    const bytes = Buffer.from(original);
    const position = at % bytes.length;
    bytes[position]! ^= flip;
    return cut && flip % 2 ? bytes.subarray(0, position) : bytes;
  }

  it('in a JWS are refused as the fault of the client', async () => {
    const member = fc.constantFrom('protected', 'payload', 'signature');
    const { newAccount } = client.directory;
    const property = fc.asyncProperty(member, fc.boolean(), damage, async (name, byKey, how) => {
      const url = byKey ? newAccount : client.kid!;
      const jws = await client.sign(url, {}, byKey ? { kid: undefined, jwk: client.jwk } : {});
      const spoiled = damaged(Buffer.from(jws[name]!, 'base64url'), {
        ...how,
        cut: how.cut && name !== 'signature',
      });
      const { status, body } = await client.send(url, { ...jws, [name]: spoiled.toString('base64url') });
      expect(`${status} ${body.type}`).toMatch(/^40[01] urn:ietf:params:acme:error:/);
    });
    await fc.assert(property, { numRuns: 300 });
  });

  it('in a CSR are badCSR', async () => {
    const [order, csr] = [await client.readyOrder(NAMES), await makeCsr(NAMES)];
    const property = fc.asyncProperty(damage, async (how) => {
      expectProblem(await client.finalize(order, damaged(csr, how)), '400 badCSR CSR_REFUSED');
    });
    await fc.assert(property, { numRuns: 300 });
    expectProblem(await client.post(order.finalize, { csr: '-----BEGIN =' }), '400 badCSR CSR_REFUSED');
    expect((await client.finalize(order, csr)).body.status).toBe('valid');
  });
});
