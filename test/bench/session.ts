import { sign } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import type { Dispatcher } from 'undici';
import { exchange } from './exchange.ts';
import type { Subscriber } from './subscriber.ts';

export const DEADLINE_MS = 30_000;
const BAD_NONCE_TRIES = 10;
const FIRST_POLL_MS = 5;
const LONGEST_POLL_MS = 250;
const HEADERS = { 'content-type': 'application/jose+json', 'user-agent': 'rootline-bench' };

const encode = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');

export class AcmeRefusal extends Error {
  /** The last part of the problem's type, such as `badNonce`. */
  readonly type: string;
  /** A 503 with Retry-After. */
  readonly isShed: boolean;

  constructor(problem: { type?: string; detail?: string } | undefined, fallback: string, isShed = false) {
    const type = problem?.type?.split(':').at(-1) ?? fallback;
    super(problem?.detail ? `${type}: ${problem.detail}` : type);
    this.type = type;
    this.isShed = isShed;
  }
}

/** One client's requests, under one deadline. It signs with node:crypto to leave the CPU to the server. */
export class Session {
  accountUrl: string | undefined;
  readonly #dispatcher: Dispatcher;
  readonly #subscriber: Subscriber;
  readonly #deadline = performance.now() + DEADLINE_MS;
  #nonce: string | undefined;

  constructor(dispatcher: Dispatcher, subscriber: Subscriber) {
    this.#dispatcher = dispatcher;
    this.#subscriber = subscriber;
  }

  async send(method: 'GET' | 'POST', url: string, body?: string) {
    if (performance.now() > this.#deadline) throw new Error(`the flow took over ${DEADLINE_MS / 1000} s`);
    const answer = await exchange(this.#dispatcher, url, { method, body, headers: HEADERS });
    const { status, headers } = answer;
    const text = answer.body.toString();
    const content = text && headers['content-type']?.includes('json') ? JSON.parse(text) : text;
    this.#nonce = (headers['replay-nonce'] as string | undefined) ?? this.#nonce;
    if (status >= 300)
      throw new AcmeRefusal(content, `HTTP ${status}`, status === 503 && 'retry-after' in headers);
    return { location: headers.location as string, content };
  }

  /** No payload makes a POST-as-GET. */
  async post(url: string, payload?: object) {
    for (let tries = 1; ; tries++) {
      try {
        return await this.send('POST', url, this.#sign(url, payload));
      } catch (error) {
        // RFC 8555 §6.5: the refusal carries the nonce to try again with.
        if ((error as AcmeRefusal).type !== 'badNonce' || tries === BAD_NONCE_TRIES) throw error;
      }
    }
  }

  /** Retry-After counts whole seconds, so obeying it would measure the hint and not the server. */
  async pollWhile(status: string, url: string) {
    for (let waitMs = FIRST_POLL_MS; ; waitMs = Math.min(2 * waitMs, LONGEST_POLL_MS)) {
      await setTimeout(waitMs);
      const { content } = await this.post(url);
      if (content.status !== status) return content;
    }
  }

  #sign(url: string, content?: object) {
    const { jwk, accountKey } = this.#subscriber;
    const signer = this.accountUrl ? { kid: this.accountUrl } : { jwk };
    const header = encode({ alg: 'ES256', nonce: this.#nonce, url, ...signer });
    const payload = content ? encode(content) : '';
    const signature = sign('sha256', Buffer.from(`${header}.${payload}`), {
      key: accountKey,
      dsaEncoding: 'ieee-p1363',
    });
    return JSON.stringify({ protected: header, payload, signature: signature.toString('base64url') });
  }
}
