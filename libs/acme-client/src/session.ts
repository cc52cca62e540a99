import { setTimeout as sleep } from 'node:timers/promises';
import { PkiError } from '@rootline/errors';
import { type Sender, signRequest } from './jws.ts';
import { DIRECTORY, type Directory, invalidAnswer, readObject } from './objects.ts';
import { AcmeError, isProblem } from './problems.ts';
import { type Answer, isHttpsUrl, Transport, type TransportOptions } from './transport.ts';

export interface SessionOptions extends TransportOptions {
  readonly directoryUrl: string;
  /** How long to poll one authorization or order. The default is 5 minutes. */
  readonly pollTimeoutMs?: number | undefined;
}

const MAX_NONCE_RETRIES = 20;
const MAX_BUSY_RETRIES = 4;
/** A server that asks for more has a limit which waiting here will not outlast. */
const MAX_WAIT_MS = 60_000;
const MAX_POLL_INTERVAL_MS = 5000;

/** Requests to one ACME server, with its nonces and retries. Each resolves only with a 2xx answer. */
export class AcmeSession implements Disposable {
  readonly #options: SessionOptions;
  readonly #transport: Transport;
  #directory: Promise<Directory> | undefined;
  #nonce: string | undefined;

  constructor(options: SessionOptions) {
    if (!isHttpsUrl(options.directoryUrl))
      throw new PkiError('USAGE', "the ACME directory's URL must be https://, without credentials");
    this.#options = options;
    this.#transport = new Transport(options);
  }

  directory(): Promise<Directory> {
    return (this.#directory ??= this.get(this.#options.directoryUrl).then((answer) =>
      readObject('directory', DIRECTORY, answer),
    ));
  }

  get(url: string): Promise<Answer> {
    return this.#retrying(() => this.#transport.send('GET', url));
  }

  /** Without a payload it is a POST-as-GET. */
  post(sender: Sender, url: string, payload?: object): Promise<Answer> {
    return this.#retrying(async () => {
      const jws = await signRequest(sender, { url, nonce: await this.#takeNonce() }, payload);
      const answer = await this.#transport.send('POST', url, jws);
      this.#nonce = answer.nonce;
      return answer;
    });
  }

  /** Reads `url` until `settled` makes something of the answer. */
  async poll<Value>(
    sender: Sender,
    url: string,
    settled: (answer: Answer) => Value | undefined,
  ): Promise<Value> {
    const { pollTimeoutMs = 300_000 } = this.#options;
    const deadline = performance.now() + pollTimeoutMs;
    for (let round = 0; ; round++) {
      const answer = await this.post(sender, url);
      const value = settled(answer);
      if (value !== undefined) return value;
      const leftMs = deadline - performance.now();
      if (leftMs <= 0)
        throw new PkiError(
          'UNAVAILABLE',
          `the server has not settled ${url} within ${pollTimeoutMs / 1000} s`,
        );
      const backoffMs = Math.min(50 * 2 ** round, MAX_POLL_INTERVAL_MS);
      await this.#wait(Math.min(Math.max(answer.retryAfterMs ?? 0, backoffMs), MAX_WAIT_MS, leftMs));
    }
  }

  [Symbol.dispose](): void {
    this.#transport.close();
  }

  async #takeNonce(): Promise<string> {
    const kept = this.#nonce;
    this.#nonce = undefined;
    if (kept !== undefined) return kept;
    const { newNonce } = await this.directory();
    const { nonce } = await this.#retrying(() => this.#transport.send('HEAD', newNonce));
    if (nonce === undefined) throw invalidAnswer('newNonce gives no nonce');
    return nonce;
  }

  /** RFC 8555 §6.5 and §6.6. */
  async #retrying(send: () => Promise<Answer>): Promise<Answer> {
    let nonceRetries = 0;
    let busyRetries = 0;
    for (;;) {
      const answer = await send();
      if (answer.status >= 200 && answer.status < 300) return answer;
      const error = new AcmeError(answer);
      if (isProblem(error, 'badNonce') && nonceRetries++ < MAX_NONCE_RETRIES) continue;
      // A rate limit that names no end may last a week.
      const waitMs = answer.retryAfterMs ?? (answer.status === 503 ? 500 * 2 ** busyRetries : Infinity);
      if (![429, 503].includes(answer.status) || waitMs > MAX_WAIT_MS || busyRetries++ === MAX_BUSY_RETRIES)
        throw error;
      // The jitter keeps a fleet from coming back all at once.
      await this.#wait(waitMs * (1 + Math.random() / 4));
    }
  }

  async #wait(ms: number): Promise<void> {
    const { signal } = this.#options;
    await sleep(ms, undefined, { signal }).catch(() => signal?.throwIfAborted());
  }
}
