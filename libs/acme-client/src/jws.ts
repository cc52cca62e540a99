// Flattened JWS, as RFC 8555 §6.2 uses it.
import { createHmac } from 'node:crypto';
import { toBase64Url, utf8 } from '@rootline/codec';
import { exportJwk, jwsAlgorithmOf, type Signer, signJws } from '@rootline/crypto';

/** With a `url` it signs as that account, and without one as a bare key. */
export interface Sender {
  readonly key: Signer;
  readonly url?: string;
}

export interface Jws {
  readonly protected: string;
  readonly payload: string;
  readonly signature: string;
}

const encode = (value: object | undefined): string => (value ? toBase64Url(utf8(JSON.stringify(value))) : '');

/** Without a payload it is a POST-as-GET. */
export async function signRequest(
  { key, url: kid }: Sender,
  header: { url: string; nonce?: string },
  payload: object | undefined,
): Promise<Jws> {
  const identity = kid === undefined ? { jwk: exportJwk(key.publicKey).jwk } : { kid };
  const parts = {
    protected: encode({ alg: jwsAlgorithmOf(key.publicKey), ...identity, ...header }),
    payload: encode(payload),
  };
  const signature = await signJws(key, utf8(`${parts.protected}.${parts.payload}`));
  return { ...parts, signature: toBase64Url(signature) };
}

/** RFC 8555 §7.3.4. */
export function macRequest(secret: Uint8Array, header: { kid: string; url: string }, payload: object): Jws {
  const parts = { protected: encode({ alg: 'HS256', ...header }), payload: encode(payload) };
  const mac = createHmac('sha256', secret).update(`${parts.protected}.${parts.payload}`);
  return { ...parts, signature: mac.digest('base64url') };
}
