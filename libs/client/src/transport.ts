import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { createSecureContext, type SecureContext } from 'node:tls';
import { codeOf, messageOf, PkiError } from '@rootline/errors';
import { type Answer, readAnswer, resultOf } from './answers.ts';
import { parseServerUrl } from './server-url.ts';

export interface ClientOptions {
  /** Such as `https://ca.example.internal`. */
  readonly url: string;
  /** Where the signing service is, if `url` does not lead to it too. */
  readonly signingUrl?: string | undefined;
  /** Likewise for the enrollment service. */
  readonly enrollmentUrl?: string | undefined;
  /** Likewise for the ACME server's accounts and failures. */
  readonly acmeUrl?: string | undefined;
  /** PEM roots that the server's certificate must chain to. Without them, Node's own. */
  readonly roots?: string | undefined;
  readonly apiKey?: string | undefined;
  /** Gives an OIDC or service-account token. It is asked for each request, so the token can change. */
  readonly token?: (() => string | Promise<string>) | undefined;
  /** PEM. */
  readonly clientCertificate?: { readonly certificate: string; readonly key: string } | undefined;
  /** For one call with all its retries. The default is 60 s. */
  readonly timeoutMs?: number | undefined;
  /** How often a call that is safe to repeat is sent again after a 503. The default is 3. */
  readonly retries?: number | undefined;
  /** Ends any call, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

export interface Call {
  readonly method: 'GET' | 'POST';
  /** Below `prefix`, with its query. */
  readonly path: string;
  /** The default is `/api/v1`. */
  readonly prefix?: string;
  /** JSON, or the text of a CSR. */
  readonly body?: object | string | undefined;
  readonly idempotencyKey?: string | undefined;
  readonly isRepeatable: boolean;
}

const ELSEWHERE = [
  ['signingUrl', /^\/signing\//],
  ['enrollmentUrl', /^\/devices\b/],
  ['acmeUrl', /^\/acme\/(accounts|failures)\b/],
] as const;

const MAX_RETRY_WAIT_MS = 10_000;
const HEADER_VALUE = /^[!-~]+$/;

function secureContextOf({ roots, clientCertificate }: ClientOptions): SecureContext {
  try {
    return createSecureContext({
      ca: roots,
      cert: clientCertificate?.certificate,
      key: clientCertificate?.key,
    });
  } catch (cause) {
    throw new PkiError('USAGE', `TLS cannot use the client certificate and its key (${messageOf(cause)})`, {
      cause,
    });
  }
}

export class Transport {
  readonly #options: ClientOptions;
  readonly #bases: readonly { path: RegExp; url: string }[];
  readonly #agent: https.Agent;

  constructor(options: ClientOptions) {
    const { url, apiKey, token } = options;
    if (apiKey !== undefined && token) throw new PkiError('USAGE', 'give an API key or a token, not both');
    // Node would take it for none, and trust every public CA.
    if (options.roots === '') throw new PkiError('USAGE', 'the roots are empty; give PEM certificates');
    this.#options = { ...options, url: parseServerUrl(url) };
    this.#bases = ELSEWHERE.map(([option, path]) => ({ path, url: parseServerUrl(options[option] ?? url) }));
    this.#agent = new https.Agent({
      keepAlive: true,
      // Idle connections end here first, so that none is reused just as the server closes it.
      timeout: 30_000,
      // Said outright, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
      rejectUnauthorized: true,
      secureContext: secureContextOf(options),
    });
  }

  async send(call: Call): Promise<unknown> {
    return resultOf(await this.answerTo(call));
  }

  /** Whatever its status. */
  async answerTo(call: Call): Promise<Answer> {
    const { timeoutMs = 60_000, retries = 3, signal: stop } = this.#options;
    const deadline = AbortSignal.timeout(timeoutMs);
    const signal = stop ? AbortSignal.any([deadline, stop]) : deadline;
    for (let attempt = 0; ; attempt++) {
      const answer = await this.#sendOnce(call, signal);
      if (answer.status !== 503 || !call.isRepeatable || attempt >= retries) return answer;
      const waitMs = Math.min(answer.retryAfterMs ?? 250 * 2 ** attempt, MAX_RETRY_WAIT_MS);
      // The jitter keeps a fleet from coming back all at once.
      if (!(await sleep(waitMs * (1 + Math.random() / 4), true, { signal }).catch(() => false))) {
        stop?.throwIfAborted();
        return answer;
      }
    }
  }

  close(): void {
    this.#agent.destroy();
  }

  async #sendOnce(
    { method, prefix = '/api/v1', path, body, idempotencyKey }: Call,
    signal: AbortSignal,
  ): Promise<Answer> {
    const { apiKey, token } = this.#options;
    const { url } = this.#bases.find((base) => base.path.test(path)) ?? this.#options;
    const bearer = (apiKey ?? (await Promise.race([token?.(), this.#expiry(signal)])))?.trim();
    if ([bearer, idempotencyKey].some((value) => value !== undefined && !HEADER_VALUE.test(value)))
      throw new PkiError('USAGE', 'a key or token is one word of printable ASCII');
    const headers = {
      ...(bearer && { authorization: `Bearer ${bearer}` }),
      ...(body && { 'content-type': typeof body === 'string' ? 'application/pkcs10' : 'application/json' }),
      ...(idempotencyKey && { 'idempotency-key': idempotencyKey }),
    };
    try {
      const request = https.request(`${url}${prefix}${path}`, {
        method,
        headers,
        signal,
        agent: this.#agent,
      });
      request.on('error', () => undefined).end(typeof body === 'object' ? JSON.stringify(body) : body);
      const [response] = (await once(request, 'response')) as [IncomingMessage];
      return await readAnswer(response);
    } catch (cause) {
      this.#options.signal?.throwIfAborted();
      const reason = signal.aborted ? 'no answer in time' : messageOf(cause) || (codeOf(cause) ?? 'failed');
      throw new PkiError('UNAVAILABLE', `${url} cannot be reached (${reason})`, { cause });
    }
  }

  async #expiry(signal: AbortSignal): Promise<never> {
    await once(signal, 'abort');
    throw new PkiError('UNAVAILABLE', 'the token function gave no token in time');
  }
}
