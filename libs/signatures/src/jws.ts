// The compact serialization of RFC 7515.
import { fromBase64Url, toBase64Url, utf8 } from '@rootline/codec';
import { type PublicKey, toFixedWidth } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { z } from 'zod';
import { parseJson, readAs } from './json.ts';
import { assertTokenSignature, namesOf, type ParsedToken, publicJwk, type Unsigned } from './token.ts';

// RFC 7515 §4.1.11: no extension is understood.
const Header = z.object({ alg: z.string(), kid: z.string().optional(), crit: z.never().optional() });

/** Gives a function, since the header is the same for every payload. */
export function compactJws(
  key: PublicKey,
  { type, contentType }: { type?: string | undefined; contentType?: string | undefined } = {},
): (payload: Uint8Array) => Unsigned<string> {
  const header = { alg: namesOf(key).jose, kid: publicJwk(key).kid, typ: type, cty: contentType };
  const encoded = toBase64Url(utf8(JSON.stringify(header)));
  return (payload) => {
    const input = `${encoded}.${toBase64Url(payload)}`;
    return {
      message: utf8(input),
      finish: (signature) => `${input}.${toBase64Url(toFixedWidth(key, signature))}`,
    };
  };
}

export function parseCompactJws(token: string): ParsedToken {
  const [header, payload, signature] = partsOf(token);
  const what = "the token's header";
  const { alg, kid } = readAs(
    Header,
    parseJson(header, 'SIGNED_TOKEN_MALFORMED', what),
    'SIGNED_TOKEN_MALFORMED',
    what,
  );
  return {
    keyId: kid,
    verify(key) {
      assertTokenSignature(
        key,
        alg === namesOf(key).jose,
        utf8(token.slice(0, token.lastIndexOf('.'))),
        signature,
      );
      return payload;
    },
  };
}

function partsOf(token: string): [Uint8Array, Uint8Array, Uint8Array] {
  const parts = token.split('.', 4);
  try {
    if (parts.length === 3) return parts.map(fromBase64Url) as [Uint8Array, Uint8Array, Uint8Array];
  } catch {
    // Refused below, like a wrong number of parts.
  }
  throw new PkiError('SIGNED_TOKEN_MALFORMED', 'a JWS is three parts in base64url, joined by dots');
}
