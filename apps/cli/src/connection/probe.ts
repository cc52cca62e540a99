import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import https from 'node:https';
import { TLSSocket } from 'node:tls';
import { codeOf, messageOf, PkiError } from '@rootline/errors';

export interface Probed {
  readonly status: number;
  readonly body: Uint8Array;
  /** By the Date header, and so to the second. */
  readonly time: number | undefined;
}

const DEADLINE_MS = 10_000;
const MAX_BYTES = 1024 * 1024;

function reasonOf(cause: unknown): string {
  // OpenSSL's own words for it are a line of source code.
  if (codeOf(cause) === 'EPROTO') return 'the TLS handshake failed, as on a port for plain HTTP';
  return messageOf(cause).trim() || (codeOf(cause) ?? 'failed');
}

/** It carries no credential, and follows no redirect. */
async function get(
  url: string,
  tls: Pick<https.RequestOptions, 'ca' | 'rejectUnauthorized'>,
): Promise<Probed> {
  const signal = AbortSignal.timeout(DEADLINE_MS);
  const request = https.get(url, { ...tls, signal, agent: false }).on('error', () => undefined);
  try {
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > MAX_BYTES) throw new Error('its answer is larger than 1 MiB');
      chunks.push(chunk);
    }
    const time = Date.parse(response.headers.date ?? '') || undefined;
    return { status: response.statusCode ?? 0, body: Buffer.concat(chunks), time };
  } catch (cause) {
    const { origin } = new URL(url);
    const reason = signal.aborted ? 'no answer in time' : reasonOf(cause);
    throw tls.rejectUnauthorized &&
      request.socket instanceof TLSSocket &&
      Boolean(request.socket.authorizationError)
      ? new PkiError('SERVER_UNTRUSTED', `the HTTPS certificate of ${origin} does not verify (${reason})`, {
          cause,
        })
      : new PkiError('UNAVAILABLE', `${origin} cannot be reached (${reason})`, { cause });
  }
}

/** Without roots, Node's own are trusted. */
export function probe(url: string, roots: string | undefined): Promise<Probed> {
  return get(url, { ca: roots, rejectUnauthorized: true });
}

/** Anyone on the way may have written the answer. It is worth only as much as a fingerprint that it matches. */
export function fetchUntrustedRoot(base: string): Promise<Probed> {
  return get(`${base}/root.pem`, { rejectUnauthorized: false });
}
