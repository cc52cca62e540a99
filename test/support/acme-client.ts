import 'reflect-metadata';
import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';
import { calculateJwkThumbprint, exportJWK, FlattenedSign, generateKeyPair, type JWK } from 'jose';
import { makeCsr } from './csr.ts';
import type { Rootline } from './rootline.ts';
import { until } from './wait.ts';

export type Server = Pick<Rootline, 'fetch' | 'challenges' | 'endpoints'>;

export interface ExternalKey {
  id: string;
  secret: string;
}

export interface AcmeAnswer {
  status: number;
  headers: { get(name: string): string | null };
  body: any;
}

export function splitChain(pem: string) {
  return (pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? []).map(
    (block) => new X509Certificate(block),
  );
}

export const identifierOf = (value: string) => ({ type: isIP(value) ? 'ip' : 'dns', value }) as const;

const bytesOf = (payload: unknown) => Buffer.from(payload === undefined ? '' : JSON.stringify(payload));

function expectStatus(answer: AcmeAnswer, status: number) {
  if (answer.status !== status)
    throw new Error(`ACME answered ${answer.status}: ${JSON.stringify(answer.body)}`);
  return answer;
}

/** An ACME client built on `jose`, so that no line of it is shared with the server. */
export class AcmeClient {
  server!: Server;
  directory: any;
  alg = '';
  privateKey!: CryptoKey;
  publicKey!: CryptoKey;
  jwk!: JWK;
  kid: string | undefined;
  #nonces: string[] = [];

  /** Has a key, but no account yet. */
  static async create(server: Server, alg = 'ES256') {
    const { privateKey, publicKey } = await generateKeyPair(alg, { extractable: true });
    const directory = await (await server.fetch(server.endpoints.acme)).json();
    return Object.assign(new AcmeClient(), {
      server,
      directory,
      alg,
      privateKey,
      publicKey,
      jwk: await exportJWK(publicKey),
    });
  }

  static async register(server: Server, alg?: string, key?: ExternalKey) {
    const client = await AcmeClient.create(server, alg);
    const externalAccountBinding = key && (await client.binding(key));
    expectStatus(await client.newAccount({ termsOfServiceAgreed: true, externalAccountBinding }), 201);
    return client;
  }

  /** Signs with "jwk" whether or not it has an account, and keeps the account that it is given. */
  async newAccount(payload: object = {}) {
    const url = this.directory.newAccount;
    const answer = await this.post(url, payload, { kid: undefined, jwk: this.jwk });
    if (answer.status < 300) this.kid = answer.headers.get('location')!;
    return answer;
  }

  /** RFC 8555 §7.3.4. */
  binding({ id, secret }: ExternalKey, header: object = {}, payload: unknown = this.jwk) {
    return new FlattenedSign(bytesOf(payload))
      .setProtectedHeader({ alg: 'HS256', kid: id, url: this.directory.newAccount, ...header })
      .sign(Buffer.from(secret, 'base64url'));
  }

  /** RFC 8555 §7.3.5: the inner JWS by which this client's key takes over the account of `old`. */
  takeover(old: AcmeClient, header: object = {}, payload: unknown = { account: old.kid, oldKey: old.jwk }) {
    return new FlattenedSign(bytesOf(payload))
      .setProtectedHeader({ alg: this.alg, jwk: this.jwk, url: this.directory.keyChange, ...header })
      .sign(this.privateKey);
  }

  /** For this client's own key, so that a client without an account stands for a certificate's holder. */
  async csr(names: string[], subject = '') {
    const altNames = new x509.SubjectAlternativeNameExtension(names.map(identifierOf));
    const request = await x509.Pkcs10CertificateRequestGenerator.create({
      name: subject,
      keys: { privateKey: this.privateKey, publicKey: this.publicKey },
      signingAlgorithm: { hash: 'SHA-256', ...this.privateKey.algorithm },
      extensions: names.length > 0 ? [altNames] : [],
    });
    return Buffer.from(request.rawData);
  }

  async nonce() {
    const kept = this.#nonces.pop();
    return (
      kept ??
      (await this.server.fetch(this.directory.newNonce, { method: 'HEAD' })).headers.get('replay-nonce')!
    );
  }

  /** No payload makes a POST-as-GET. `header` overrides members of the protected header. */
  async sign(url: string, payload?: unknown, header: object = {}) {
    const signer = this.kid ? { kid: this.kid } : { jwk: this.jwk };
    return new FlattenedSign(bytesOf(payload))
      .setProtectedHeader({ alg: this.alg, url, nonce: await this.nonce(), ...signer, ...header })
      .sign(this.privateKey);
  }

  /** Sends a body as it is. */
  async send(url: string, body: object | string, headers: Record<string, string> = {}): Promise<AcmeAnswer> {
    const response = await this.server.fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/jose+json', ...headers },
      body: typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body),
    });
    const nonce = response.headers.get('replay-nonce');
    if (nonce) this.#nonces.push(nonce);
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.includes('json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }

  /** Like real clients, it retries once on badNonce. */
  async post(url: string, payload?: unknown, header?: object) {
    const attempt = async () => this.send(url, await this.sign(url, payload, header));
    const answer = await attempt();
    return answer.body.type?.endsWith(':badNonce') ? attempt() : answer;
  }

  async read(url: string) {
    return expectStatus(await this.post(url), 200).body;
  }

  /** `more` holds further members of the payload. */
  newOrder(names: string[], more: object = {}) {
    return this.post(this.directory.newOrder, { identifiers: names.map(identifierOf), ...more });
  }

  async order(names: string[], more?: object) {
    const answer = expectStatus(await this.newOrder(names, more), 201);
    return { ...answer.body, url: answer.headers.get('location')! };
  }

  async keyAuthorization(token: string) {
    return `${token}.${await calculateJwkThumbprint(this.jwk)}`;
  }

  async challengeOf(authorizationUrl: string, wanted = 'http-01') {
    return (await this.read(authorizationUrl)).challenges.find(({ type }: any) => type === wanted);
  }

  /** Polls a challenge or an order until it is no longer being worked on. */
  settled(url: string) {
    return until(`${url} has settled`, async () => {
      const { body } = expectStatus(await this.post(url), 200);
      return body.status !== 'processing' && body;
    });
  }

  /** Resolves with the challenge once it has passed or failed. */
  async validate(url: string) {
    const { body } = expectStatus(await this.post(url, {}), 200);
    return body.status === 'processing' ? this.settled(url) : body;
  }

  async readyOrder(names: string[], more?: object) {
    const order = await this.order(names, more);
    for (const authorizationUrl of order.authorizations) {
      const { status, challenges } = await this.read(authorizationUrl);
      if (status === 'valid') continue;
      const { token, url } = challenges.find(({ type }: any) => type === 'http-01');
      this.server.challenges.answers.set(token, await this.keyAuthorization(token));
      const challenge = await this.validate(url);
      if (challenge.status !== 'valid')
        throw new Error(`the challenge failed: ${JSON.stringify(challenge.error)}`);
    }
    return order;
  }

  finalize(order: { finalize: string }, csr: Uint8Array) {
    return this.post(order.finalize, { csr: Buffer.from(csr).toString('base64url') });
  }

  async download(order: { certificate: string }) {
    const pem: string = expectStatus(await this.post(order.certificate), 200).body;
    const [leaf, ...issuers] = splitChain(pem);
    return { pem, leaf: leaf!, issuers };
  }

  /** The whole flow. */
  async issue(names = ['localhost'], csr?: Uint8Array, more?: object) {
    const ready = await this.readyOrder(names, more);
    const finalized = expectStatus(await this.finalize(ready, csr ?? (await makeCsr(names))), 200);
    const order = { ...finalized.body, url: ready.url };
    return { order, ...(await this.download(order)) };
  }

  /** By the account if there is one, and else by the key. */
  revoke({ raw }: { raw: Uint8Array }, reason?: unknown) {
    return this.post(this.directory.revokeCert, {
      certificate: Buffer.from(raw).toString('base64url'),
      reason,
    });
  }
}
