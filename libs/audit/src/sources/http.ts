import { once } from 'node:events';
import type { Agent, IncomingMessage } from 'node:http';
import https from 'node:https';
import { pipeline, type Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf, PkiError } from '@rootline/errors';
import { type LogSource, tooLarge } from './source.ts';

// An import would also load Node's WebSocket client, which slows the start of a command.
const http = process.getBuiltinModule('node:http');

export interface HttpOptions {
  /** PEM. Without them, Node's own. */
  readonly roots?: readonly string[] | undefined;
  /** An API key or a token. */
  readonly bearer?: string | undefined;
  /** PEM. */
  readonly clientCertificate?: { readonly certificate: string; readonly key: string } | undefined;
  readonly signal?: AbortSignal | undefined;
  /** For one file, with all its attempts. */
  readonly timeoutMs?: number;
}

type Outcome = { body: Uint8Array | undefined } | { failure: string; waitMs?: number };

const ATTEMPTS = 4;
const MAX_WAIT_MS = 10_000;
const SILENCE_MS = 15_000;

/** It follows no redirect, so a credential reaches only the host that was named. */
export class HttpSource implements LogSource, Disposable {
  readonly location: string;
  readonly #options: HttpOptions;
  readonly #agent: Agent;

  constructor(base: string, options: HttpOptions = {}) {
    const { roots, bearer, clientCertificate } = options;
    const url = URL.parse(base);
    if (!url || !/^https?:$/.test(url.protocol) || url.href !== url.origin + url.pathname)
      throw new PkiError(
        'USAGE',
        "the log's URL must be https:// or http://, without credentials or a query",
      );
    const isSecure = url.protocol === 'https:';
    if (!isSecure && (bearer ?? clientCertificate))
      throw new PkiError('USAGE', 'a credential is never sent over plain HTTP; use https://, or give none');
    if (bearer !== undefined && !/^[!-~]+$/.test(bearer))
      throw new PkiError('USAGE', 'a key or token is one word of printable ASCII');
    this.location = url.href.replace(/\/+$/, '');
    this.#options = options;
    this.#agent = isSecure
      ? new https.Agent({
          keepAlive: true,
          // Said outright, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
          rejectUnauthorized: true,
          ca: roots && [...roots],
          cert: clientCertificate?.certificate,
          key: clientCertificate?.key,
        })
      : new http.Agent({ keepAlive: true });
  }

  async read(path: string, maxBytes: number): Promise<Uint8Array | undefined> {
    const { signal: stop, timeoutMs = 120_000 } = this.#options;
    const signal = AbortSignal.any([AbortSignal.timeout(timeoutMs), ...(stop ? [stop] : [])]);
    for (let attempt = 1; ; attempt++) {
      const outcome = await this.#get(path, maxBytes, signal);
      if ('body' in outcome) return outcome.body;
      const waitMs = Math.min(outcome.waitMs ?? 50 * 2 ** attempt, MAX_WAIT_MS);
      if (attempt < ATTEMPTS && (await sleep(waitMs, true, { signal }).catch(() => false))) continue;
      stop?.throwIfAborted();
      throw new PkiError('UNAVAILABLE', `${this.location}/${path} cannot be reached (${outcome.failure})`);
    }
  }

  [Symbol.dispose](): void {
    this.#agent.destroy();
  }

  async #get(path: string, maxBytes: number, signal: AbortSignal): Promise<Outcome> {
    const url = `${this.location}/${path}`;
    const { bearer } = this.#options;
    const headers = {
      'accept-encoding': 'gzip',
      ...(bearer && path.startsWith('log/') && { authorization: `Bearer ${bearer}` }),
    };
    const { get } = this.#agent instanceof https.Agent ? https : http;
    const request = get(url, { headers, signal, agent: this.#agent, timeout: SILENCE_MS });
    request.on('error', () => undefined).on('timeout', () => request.destroy(new Error('it fell silent')));
    try {
      const [response] = (await once(request, 'response')) as [IncomingMessage];
      if (response.statusCode === 200) return { body: await bodyOf(response, url, maxBytes) };
      // Read to its end if it is short, which keeps the connection.
      await bodyOf(response, url, 65_536).catch(() => undefined);
      return outcomeOf(response, url);
    } catch (error) {
      request.destroy();
      if (error instanceof PkiError) throw error;
      return { failure: signal.aborted ? 'no answer in time' : messageOf(error) || (codeOf(error) ?? '') };
    }
  }
}

async function bodyOf(response: IncomingMessage, url: string, maxBytes: number): Promise<Uint8Array> {
  const isGzip = /^(x-)?gzip$/i.test(response.headers['content-encoding'] ?? '');
  const stream: Readable = isGzip ? pipeline(response, createGunzip(), () => undefined) : response;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > maxBytes) throw tooLarge(url, maxBytes);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function outcomeOf({ statusCode: status = 0, headers }: IncomingMessage, url: string): Outcome {
  if (status === 404 || status === 410) return { body: undefined };
  if (status === 401 || status === 403) {
    throw new PkiError(
      'AUDIT_ACCESS_REFUSED',
      `${url} was refused with status ${status}; give an auditor's credential, as with --api-key-file`,
    );
  }
  if (status >= 300 && status < 400)
    throw new PkiError('UNAVAILABLE', `${url} redirects, which is not followed; give the final URL`);
  const retryAfter = headers['retry-after'] ?? '';
  return {
    failure: `status ${status}`,
    waitMs: /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : undefined,
  };
}
