import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { expectProblem } from '../../../support/acme-checks.ts';
import type { AcmeAnswer } from '../../../support/acme-client.ts';
import { makeCsr } from '../../../support/csr.ts';
import { client, newKey, rootline } from './site.ts';

const NAMES = ['a.localhost'];

const readAccount = async (header: object) =>
  client.send(client.kid!, await client.sign(client.kid!, undefined, header));
const placeOrder = (more: object) =>
  client.post(client.directory.newOrder, { identifiers: [{ type: 'dns', value: NAMES[0] }], ...more });
async function register(payload: object, header: object = {}) {
  const stranger = await newKey();
  const { newAccount } = stranger.directory;
  return stranger.send(newAccount, await stranger.sign(newAccount, payload, header));
}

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
