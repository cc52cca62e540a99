import { PkiError } from '@rootline/errors';
import { formatAddress, hostOf } from '@rootline/platform';
import { excerpt } from './excerpt.ts';
import { describeUrl, type Fetched, fetchFrom, MAX_BODY_BYTES } from './fetch.ts';
import { keyAuthorizationOf, type Proof } from './proof.ts';
import { type ConnectionOptions, routeTo } from './route.ts';

const MAX_REDIRECTS = 10;
// With a final dot.
const MAX_HOST_LENGTH = 254;
const REDIRECTS = [301, 302, 303, 307, 308];

/** Validation must not become a way to reach other services of the network. */
export function redirectTarget(from: URL, location: string | undefined, http01Port: number): URL {
  const refuse = (reason: string): PkiError =>
    new PkiError('VALIDATION_REDIRECT_REFUSED', `${describeUrl(from)} redirects ${reason}`);
  const target = location === undefined ? null : URL.parse(location, from);
  if (!target) throw refuse('without a usable Location');
  if (target.protocol !== 'http:' && target.protocol !== 'https:')
    throw refuse('to a scheme other than http and https');
  if (target.hostname.length > MAX_HOST_LENGTH) throw refuse('to a host name that is too long');
  if (target.username || target.password) throw refuse('to a URL with credentials');
  const ports = new Set([80, 443, http01Port]);
  if (target.port && !ports.has(Number(target.port))) {
    throw refuse(`to port ${target.port}; only ${[...ports].join(', ')} are followed`);
  }
  return target;
}

function assertKeyAuthorization(
  url: URL,
  { address, status, body }: Fetched,
  expected: string,
  mayEcho: boolean,
): void {
  const refuse = (finding: string): PkiError =>
    new PkiError('VALIDATION_RESPONSE_WRONG', `${describeUrl(url)} at ${address} answered ${finding}`);
  if (status !== 200) throw refuse(`with status ${status}`);
  if (body.length > MAX_BODY_BYTES) throw refuse(`with more than ${MAX_BODY_BYTES} bytes`);
  // RFC 8555 §8.3: whitespace at the end is ignored.
  const text = body.toString('latin1');
  if (text.startsWith(expected) && /^[ \t\r\n]*$/.test(text.slice(expected.length))) return;
  throw refuse(mayEcho ? `${excerpt(text)} instead of "${expected}"` : `something other than "${expected}"`);
}

/** RFC 8555 §8.3. Resolves if the subscriber has proved control. */
export async function validateHttp01(
  proof: Pick<Proof, 'identifier' | 'token' | 'thumbprint'>,
  options: ConnectionOptions,
  signal: AbortSignal,
): Promise<void> {
  const { identifier, token } = proof;
  const authority = formatAddress({ host: identifier.value, port: options.port });
  let url = new URL(`http://${authority}/.well-known/acme-challenge/${token}`);
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const fetched = await fetchFrom(url, await routeTo(hostOf(url), options, signal), signal);
    if (!REDIRECTS.includes(fetched.status)) {
      // A redirect can name any page of the network, and the requester must not get to read it (RFC 8555 §10.4).
      assertKeyAuthorization(url, fetched, keyAuthorizationOf(proof), redirects === 0);
      return;
    }
    url = redirectTarget(url, fetched.location, options.port);
  }
  throw new PkiError(
    'VALIDATION_REDIRECT_REFUSED',
    `${identifier.value} redirects more than ${MAX_REDIRECTS} times`,
  );
}
