import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { codeOf, PkiError } from '@rootline/errors';
import { hostOf } from '@rootline/platform';
import type { Route } from './route.ts';

export interface Fetched {
  /** The address that answered. */
  readonly address: string;
  readonly status: number;
  readonly location: string | undefined;
  /** Cut off after `MAX_BODY_BYTES`, and not read at all unless the status is 200. */
  readonly body: Buffer;
}

export const MAX_BODY_BYTES = 1024;

/** One GET, to addresses that were checked already. */
export async function fetchFrom(
  url: URL,
  { addresses, lookup }: Route,
  signal: AbortSignal,
): Promise<Fetched> {
  const options = {
    host: hostOf(url),
    port: url.port,
    path: url.pathname + url.search,
    headers: { 'user-agent': 'Rootline ACME validation', accept: '*/*' },
    agent: false,
    autoSelectFamily: true,
    lookup,
    signal,
  };
  // A subscriber that redirects to HTTPS has no certificate yet. The proof is the key
  // authorization, which plain HTTP would carry just as well (RFC 8555 §8.3).
  const request =
    url.protocol === 'https:' ? https.get({ ...options, rejectUnauthorized: false }) : http.get(options);
  request.on('error', () => undefined);
  // Node gives a 101 no response event, and the wait would last until the deadline.
  request.on('upgrade', (response, socket) => {
    request.emit('response', response);
    socket.destroy();
  });

  try {
    const [response] = (await once(request, 'response', { signal })) as [http.IncomingMessage];
    const status = response.statusCode ?? 0;
    const address = response.socket.remoteAddress ?? addresses.join(', ');
    const body = status === 200 ? await readSome(response) : Buffer.alloc(0);
    return { address, status, location: response.headers.location, body };
  } catch (error) {
    const reason = signal.aborted ? 'no complete answer in time' : (codeOf(error) ?? 'the connection failed');
    throw new PkiError(
      'VALIDATION_CONNECTION_FAILED',
      `cannot fetch ${describeUrl(url)} from ${addresses.join(', ')}: ${reason}`,
    );
  } finally {
    request.destroy();
  }
}

async function readSome(response: http.IncomingMessage): Promise<Buffer> {
  let body = Buffer.alloc(0);
  for await (const chunk of response) {
    body = Buffer.concat([body, chunk as Buffer]);
    if (body.length > MAX_BODY_BYTES) break;
  }
  return body.subarray(0, MAX_BODY_BYTES + 1);
}

/** Without the query and credentials, which a redirect may have filled with secrets. */
export function describeUrl(url: URL): string {
  return `${url.protocol}//${url.host}${url.pathname}`.slice(0, 400);
}
