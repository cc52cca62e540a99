import { createHmac, timingSafeEqual } from 'node:crypto';
import { appendFile } from 'node:fs/promises';
import type { Authorizer, ChallengeVerifier, Observer } from 'rootline/acme';

export function onlyUnder(domain: string): Authorizer {
  return {
    authorize({ identifiers }) {
      const ok = identifiers.every(({ type, value }) => type === 'dns' && value.endsWith(`.${domain}`));
      return Promise.resolve(ok ? { ok } : { ok, reason: `only names under ${domain} are issued here` });
    },
  };
}

/** For hosts that the server cannot reach. The client posts `{"mac": …}`, the HMAC of its key authorization. */
export function sharedSecret(secret: string): ChallengeVerifier {
  return {
    type: 'hmac-01',
    proves: ['dns'],
    verify({ keyAuthorization, payload: { mac } }) {
      const expected = createHmac('sha256', secret).update(keyAuthorization).digest();
      const given = Buffer.from(typeof mac === 'string' ? mac : '', 'base64url');
      const ok = given.length === expected.length && timingSafeEqual(given, expected);
      return Promise.resolve(ok ? { ok } : { ok, reason: '"mac" is not that of the key authorization' });
    },
  };
}

/** An event may come twice, so whoever reads the file goes by `id`. */
export function auditTrail(file: string): Observer {
  return {
    name: 'audit-trail',
    observe: (event) => appendFile(file, `${JSON.stringify(event)}\n`, { flush: true }),
  };
}
