import { API_PREFIX } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { ANYONE, type Routes } from '@rootline/platform';
import { publicJwk, SIGNER_NAME, type SignerId, signerUri } from '@rootline/signatures';
import type { Teams } from '../teams.ts';

/** Tokens that were signed just before a rotation or two must still verify. */
const VERSIONS_LISTED = 3;
const FRESH_MS = 5000;

/** Open to anyone, as the verifiers of tokens expect. */
export function jwksRoute({ keys, certificates }: Teams): Routes {
  // Strangers share the CA's answers, so that they cannot keep it busy. A new key is listed at once.
  const recent = new Map<string, { at: number; isRevoked: Promise<boolean> }>();
  function wasRevoked(key: SignerId): Promise<boolean> {
    const known = recent.get(signerUri(key));
    if (known && performance.now() - known.at < FRESH_MS) return known.isRevoked;
    const isRevoked = certificates.isRevoked(key);
    recent.set(signerUri(key), { at: performance.now(), isRevoked });
    return isRevoked;
  }

  async function keySetOf(account: string): Promise<object[]> {
    const all = SIGNER_NAME.test(account) ? await keys.list(account) : [];
    const signing = all.filter(({ purpose }) => purpose === 'signing');
    if (signing.length === 0) throw new PkiError('NOT_FOUND', 'no account of this name has signing keys');
    const listed: object[] = [];
    for (const latest of signing) {
      for (let version = latest.version; version > Math.max(0, latest.version - VERSIONS_LISTED); version--) {
        const key = await keys.open(latest, version);
        if (!(await wasRevoked(key))) listed.push(publicJwk(key.publicKey));
      }
    }
    return listed;
  }

  return (app) => {
    app.get<{ Params: { account: string } }>(
      `${API_PREFIX}/signing/accounts/:account/jwks.json`,
      ANYONE,
      async ({ params }, reply) => {
        const body = JSON.stringify({ keys: await keySetOf(params.account) });
        return reply
          .type('application/jwk-set+json')
          .header('cache-control', 'public, max-age=60')
          .send(Buffer.from(body));
      },
    );
  };
}
