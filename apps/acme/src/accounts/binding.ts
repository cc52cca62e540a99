import type { ImportedJwk } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import type { Backend } from '../backend.ts';
import { newId } from '../ids.ts';
import { type JsonObject, parseJsonObject, readInnerJws } from '../requests/jws.ts';
import { type Binding, isJwkOf } from './account.ts';

const MAC_ALGORITHMS = ['HS256', 'HS384', 'HS512'];
const WHAT = '"externalAccountBinding"';

/** RFC 8555 §7.3.4. The CA checks the MAC, so no secret comes here. Resolves with the id that the account must have. */
export async function bindAccount(
  backend: Pick<Backend, 'bindAccount'>,
  given: JsonObject,
  { key, url }: { key: ImportedJwk; url: string },
): Promise<{ id: string; binding: Binding }> {
  const { signer, alg, payload, signingInput, signature } = readInnerJws(given, url, WHAT, MAC_ALGORITHMS);
  if (!('kid' in signer)) throw new PkiError('JWS_MALFORMED', `${WHAT} must name its key in "kid"`);
  if (!isJwkOf(key, parseJsonObject(payload, `the payload of ${WHAT}`)))
    throw new PkiError('JWS_MALFORMED', `the payload of ${WHAT} must be the JWK that signs the request`);

  const { accountId } = await backend.bindAccount({
    keyId: signer.kid.toWellFormed(),
    algorithm: alg,
    signingInput,
    mac: signature,
    thumbprint: key.thumbprint,
    accountId: newId(),
  });
  const jws = { protected: given.protected, payload: given.payload, signature: given.signature };
  return { id: accountId, binding: { keyId: signer.kid, jws } };
}
