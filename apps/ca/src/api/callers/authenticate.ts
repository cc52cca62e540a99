import type { Presented } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { SESSION_SCHEME } from '@rootline/host/api';
import type { Authority } from '../../authority.ts';
import { principalOfSession } from '../console/users.ts';
import type { ApiKeys } from '../keys/api-keys.ts';
import { KEY_PREFIX } from '../keys/secret.ts';
import { compileCertificateRules, verifyClientCertificate } from './client-certificates.ts';
import type { Principal } from './principal.ts';
import { tokenVerifier } from './tokens.ts';

export type Authenticate = (presented: Presented, now: Date) => Promise<Principal>;

const missing = (): PkiError =>
  new PkiError('CREDENTIALS_MISSING', 'send an API key or a token as "Authorization: Bearer ..."');

/** Everything that is presented must be valid. With both a certificate and a bearer token, the token names the caller. */
export function authenticator(authority: Authority, keys: ApiKeys): Authenticate {
  const { apiClientCertificates: mode, apiCertificateRules, apiTokenIssuers } = authority.context.config;
  const principalOfCertificate = compileCertificateRules(apiCertificateRules);
  const verifyToken = tokenVerifier(apiTokenIssuers);

  async function verifyAuthorization(authorization: string, now: Date): Promise<Principal> {
    if (authorization.startsWith(SESSION_SCHEME))
      return principalOfSession(authority.context.database, authorization.slice(SESSION_SCHEME.length), now);
    const bearer = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    if (bearer === undefined) throw missing();
    if (!bearer.startsWith(KEY_PREFIX)) return verifyToken(bearer, now);
    const { id, role, owner, scope } = await keys.verify(bearer, now);
    return { kind: 'key', actor: `${owner}/${id}`, owner, role, scope, certificate: null };
  }

  return async ({ authorization, certificate }, now) => {
    const holder =
      mode !== 'off' && certificate ? await verifyClientCertificate(authority, certificate, now) : undefined;
    if (mode === 'required' && !holder)
      throw new PkiError('CLIENT_CERTIFICATE_REQUIRED', 'this API needs a client certificate from this CA');
    if (authorization !== undefined)
      return { ...(await verifyAuthorization(authorization, now)), certificate: holder?.serial ?? null };
    if (!holder) throw missing();
    return principalOfCertificate(holder);
  };
}
