import type { ImportedJwk } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { assertSignedBy, type JsonObject, parseJsonObject, readInnerJws } from '../requests/jws.ts';
import { importAccountKey, isJwkOf } from './account.ts';

/** RFC 8555 §7.3.5: the new key has signed that it takes over this account from this old key. */
export function newKeyOf(
  payload: JsonObject,
  { url, accountUrl, oldKey }: { url: string; accountUrl: string; oldKey: ImportedJwk },
): ImportedJwk {
  const inner = readInnerJws(payload, url, 'the inner JWS');
  if (!('jwk' in inner.signer))
    throw new PkiError('JWS_MALFORMED', 'the inner JWS must carry the new key in "jwk"');
  const key = importAccountKey(inner.signer.jwk);
  assertSignedBy(inner, key.publicKey);

  const change = parseJsonObject(inner.payload, 'the inner payload');
  if (change.account !== accountUrl)
    throw new PkiError('REQUEST_INVALID', `"account" in the inner payload must be ${accountUrl}`);
  if (!isJwkOf(oldKey, change.oldKey))
    throw new PkiError('REQUEST_INVALID', `"oldKey" in the inner payload must be the account's present key`);
  return key;
}
