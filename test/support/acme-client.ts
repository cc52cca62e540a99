import { X509Certificate } from 'node:crypto';
import { calculateJwkThumbprint, exportJWK, FlattenedSign, generateKeyPair, type JWK } from 'jose';
import { makeCsr } from './csr.ts';
import type { Rootline } from './rootline.ts';
import { until } from './wait.ts';

type Server = Pick<Rootline, 'fetch' | 'challenges' | 'endpoints'>;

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
  privateKey!: Parameters<FlattenedSign['sign']>[0];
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
      jwk: await exportJWK(publicKey),
    });
  }

  static async register(server: Server, alg?: string) {
    const client = await AcmeClient.create(server, alg);
    const answer = await client.post(client.directory.newAccount, { termsOfServiceAgreed: true });
    client.kid = expectStatus(answer, 201).headers.get('location')!;
    return client;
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
    return new FlattenedSign(Buffer.from(payload === undefined ? '' : JSON.stringify(payload)))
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
  async post(url: string, payload?: unknown) {
    const answer = await this.send(url, await this.sign(url, payload));
    return answer.body.type?.endsWith(':badNonce') ? this.send(url, await this.sign(url, payload)) : answer;
  }

  async order(names: string[]) {
    const identifiers = names.map((value) => ({ type: 'dns', value }));
    const answer = expectStatus(await this.post(this.directory.newOrder, { identifiers }), 201);
    return { ...answer.body, url: answer.headers.get('location')! };
  }

  async keyAuthorization(token: string) {
    return `${token}.${await calculateJwkThumbprint(this.jwk)}`;
  }

  async challengeOf(authorizationUrl: string) {
    const { challenges } = expectStatus(await this.post(authorizationUrl), 200).body;
    return challenges.find(({ type }: any) => type === 'http-01');
  }

  /** Polls a challenge or an order until it is no longer being worked on. */
  settled(url: string) {
    return until(`${url} has settled`, async () => {
      const { body } = expectStatus(await this.post(url), 200);
      return body.status !== 'processing' && body;
    });
  }

  async readyOrder(names: string[]) {
    const order = await this.order(names);
    for (const authorizationUrl of order.authorizations) {
      const { token, url, status } = await this.challengeOf(authorizationUrl);
      if (status === 'valid') continue;
      this.server.challenges.answers.set(token, await this.keyAuthorization(token));
      const { body } = expectStatus(await this.post(url, {}), 200);
      const challenge = body.status === 'processing' ? await this.settled(url) : body;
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
  async issue(names = ['localhost'], csr?: Uint8Array) {
    const ready = await this.readyOrder(names);
    const finalized = expectStatus(await this.finalize(ready, csr ?? (await makeCsr(names))), 200);
    const order = { ...finalized.body, url: ready.url };
    return { order, ...(await this.download(order)) };
  }
}
