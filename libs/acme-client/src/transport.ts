import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import https from 'node:https';
import { codeOf, messageOf, PkiError } from '@rootline/errors';
import { absoluteUrl, parseLinks, parseRetryAfter } from './headers.ts';
import { invalidAnswer } from './objects.ts';

export interface Answer {
  readonly status: number;
  readonly body: Uint8Array;
  readonly nonce: string | undefined;
  readonly location: string | undefined;
  readonly alternates: readonly string[];
  readonly retryAfterMs: number | undefined;
}

export interface TransportOptions {
  /** PEM roots that the server's HTTPS certificate must chain to. Without them, Node's own. */
  readonly roots?: string | undefined;
  /** For one request. The default is 60 s. */
  readonly timeoutMs?: number | undefined;
  /** Ends any request or wait, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

const MAX_BODY_BYTES = 1024 * 1024;
const MAX_URL_LENGTH = 2048;

/** RFC 8555 §6.1. */
export function isHttpsUrl(text: string): boolean {
  const url = text.length > MAX_URL_LENGTH ? null : URL.parse(text);
  return url?.protocol === 'https:' && !url.username && !url.password;
}

/** Single HTTPS requests. It follows no redirect. */
export class Transport {
  readonly #options: TransportOptions;
  readonly #agent: https.Agent;

  constructor(options: TransportOptions) {
    // Node would take it for none, and trust every public CA.
    if (options.roots === '') throw new PkiError('USAGE', 'the roots are empty; give PEM certificates');
    this.#options = options;
    this.#agent = new https.Agent({
      keepAlive: true,
      // Idle connections end here first, so that none is reused just as the server closes it.
      timeout: 2000,
      // Said outright, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
      rejectUnauthorized: true,
      ca: options.roots,
    });
  }

  async send(method: 'GET' | 'HEAD' | 'POST', url: string, jws?: object): Promise<Answer> {
    if (!isHttpsUrl(url)) throw invalidAnswer('it names a URL that is not plain https://');
    const { timeoutMs = 60_000, signal: stop } = this.#options;
    const deadline = AbortSignal.timeout(timeoutMs);
    const signal = stop ? AbortSignal.any([deadline, stop]) : deadline;
    const headers = {
      'user-agent': 'rootline-acme',
      ...(jws && { 'content-type': 'application/jose+json' }),
    };
    try {
      const request = https.request(url, { method, headers, signal, agent: this.#agent });
      request.on('error', () => undefined).end(jws && JSON.stringify(jws));
      const [response] = (await once(request, 'response')) as [IncomingMessage];
      return await readAnswer(url, response);
    } catch (cause) {
      stop?.throwIfAborted();
      if (cause instanceof PkiError) throw cause;
      const reason = deadline.aborted ? 'no answer in time' : messageOf(cause) || (codeOf(cause) ?? 'failed');
      throw new PkiError('UNAVAILABLE', `${new URL(url).origin} cannot be reached (${reason})`, { cause });
    }
  }

  close(): void {
    this.#agent.destroy();
  }
}

async function readAnswer(url: string, response: IncomingMessage): Promise<Answer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((length += chunk.length) > MAX_BODY_BYTES) throw invalidAnswer('it exceeds the limit of 1 MiB');
    chunks.push(chunk);
  }
  const { location, link = [], 'replay-nonce': nonces = [], 'retry-after': retry } = response.headersDistinct;
  return {
    status: response.statusCode ?? 0,
    body: new Uint8Array(Buffer.concat(chunks)),
    // RFC 8555 §6.5.1: a nonce that is not base64url is ignored.
    nonce: nonces.find((nonce) => /^[\w-]+$/.test(nonce)),
    location: location?.[0] ? absoluteUrl(location[0], url) : undefined,
    alternates: parseLinks(link.join(','), 'alternate', url),
    retryAfterMs: parseRetryAfter(retry?.[0], new Date()),
  };
}
