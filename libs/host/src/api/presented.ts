import type { Presented } from '@rootline/contracts';
import { presentedCertificate } from '@rootline/platform';
import type { FastifyRequest } from 'fastify';

/** The prefix keeps other hosts of the domain from setting it. */
export const SESSION_COOKIE = '__Host-rootline-session';

/** Services hand a session to the CA as an authorization of this scheme. */
export const SESSION_SCHEME = 'Session ';

const SESSION = new RegExp(`(?:^|; *)${SESSION_COOKIE}=([\\w-]+)(?:;|$)`);

/**
 * A random value that the page keeps in its origin's storage. Another site cannot send the header without CORS, which
 * no route grants; and a server on another port, which is sent our cookie, does not know the value.
 */
export function browserKeyOf({ headers }: Pick<FastifyRequest, 'headers'>): string | undefined {
  const key = headers['x-rootline-console'];
  const isOurs = (headers['sec-fetch-site'] ?? 'same-origin') === 'same-origin';
  return isOurs && typeof key === 'string' && /^[\w-]{1,100}$/.test(key) ? key : undefined;
}

/** The cookie's value, and then the browser's key after a dot. */
export function sessionOf(request: Pick<FastifyRequest, 'headers'>): string | undefined {
  const [key, cookie] = [browserKeyOf(request), SESSION.exec(request.headers.cookie ?? '')?.[1]];
  return key && cookie && `${cookie}.${key}`;
}

export function presentedBy(request: Pick<FastifyRequest, 'headers' | 'socket'>): Presented {
  const session = sessionOf(request);
  return {
    authorization: request.headers.authorization ?? (session && SESSION_SCHEME + session),
    // From the connection alone: no forwarded header names a caller.
    certificate: presentedCertificate(request.socket),
  };
}
