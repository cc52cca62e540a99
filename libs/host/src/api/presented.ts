import type { Presented } from '@rootline/contracts';
import { presentedCertificate } from '@rootline/platform';
import type { FastifyRequest } from 'fastify';

/** The prefix keeps other hosts of the domain from setting it. */
export const SESSION_COOKIE = '__Host-rootline-session';

/** Services hand a session to the CA as an authorization of this scheme. */
export const SESSION_SCHEME = 'Session ';

const SESSION = new RegExp(`(?:^|; *)${SESSION_COOKIE}=([\\w-]+)(?:;|$)`);

/** The guard against CSRF: another site cannot set a header without CORS, which no route grants. */
export function isFromConsole({ headers }: Pick<FastifyRequest, 'headers'>): boolean {
  return (
    headers['x-rootline-console'] === '1' && (headers['sec-fetch-site'] ?? 'same-origin') === 'same-origin'
  );
}

export function sessionOf(request: Pick<FastifyRequest, 'headers'>): string | undefined {
  return isFromConsole(request) ? SESSION.exec(request.headers.cookie ?? '')?.[1] : undefined;
}

export function presentedBy(request: Pick<FastifyRequest, 'headers' | 'socket'>): Presented {
  const session = sessionOf(request);
  return {
    authorization: request.headers.authorization ?? (session && SESSION_SCHEME + session),
    // From the connection alone: no forwarded header names a caller.
    certificate: presentedCertificate(request.socket),
  };
}
