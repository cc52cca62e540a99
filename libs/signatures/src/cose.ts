// COSE_Sign1 of RFC 9052, with its payload attached and no external data.
import { utf8 } from '@rootline/codec';
import { CborTag, decodeCbor, encodeCbor } from '@rootline/codec/cbor';
import { type PublicKey, toFixedWidth } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { assertTokenSignature, namesOf, type ParsedToken, publicJwk, type Unsigned } from './token.ts';

const SIGN1_TAG = 18;
// RFC 9052 §3.1 and RFC 9596.
const LABELS = { algorithm: 1, critical: 2, contentType: 3, keyId: 4, type: 16 };

const malformed = (flaw: string): PkiError =>
  new PkiError('SIGNED_TOKEN_MALFORMED', `the COSE_Sign1 ${flaw}`);

/** RFC 9052 §4.4. */
const toBeSigned = (header: Uint8Array, payload: Uint8Array): Uint8Array =>
  encodeCbor(['Signature1', header, new Uint8Array(), payload]);

/** Gives a function, since the header is the same for every payload. The key id is the text of the JWK's. */
export function coseSign1(
  key: PublicKey,
  { type, contentType }: { type?: string | undefined; contentType?: string | undefined } = {},
): (payload: Uint8Array) => Unsigned<Uint8Array> {
  const parameters: [number, unknown][] = [
    [LABELS.algorithm, namesOf(key).cose],
    [LABELS.contentType, contentType],
    [LABELS.keyId, utf8(publicJwk(key).kid)],
    [LABELS.type, type],
  ];
  const header = encodeCbor(new Map(parameters.filter(([, value]) => value !== undefined)));
  return (payload) => ({
    message: toBeSigned(header, payload),
    finish: (signature) =>
      encodeCbor(new CborTag([header, new Map(), payload, toFixedWidth(key, signature)], SIGN1_TAG)),
  });
}

/** With or without its tag. */
export function parseCoseSign1(token: Uint8Array): ParsedToken {
  const item = decodeCbor(token);
  const fields: unknown = item instanceof CborTag && item.tag === SIGN1_TAG ? item.value : item;
  if (!Array.isArray(fields) || fields.length !== 4) throw malformed('is not a list of four');
  const [header, unprotected, payload, signature] = fields as unknown[];
  if (!(header instanceof Uint8Array && unprotected instanceof Map && signature instanceof Uint8Array))
    throw malformed('has a field of the wrong type');
  if (!(payload instanceof Uint8Array)) throw malformed('does not hold its payload');
  const parameters = header.length > 0 ? decodeCbor(header) : undefined;
  if (!(parameters instanceof Map)) throw malformed('has no protected header');
  if (parameters.has(LABELS.critical)) throw malformed('has critical parameters, and none is understood');

  const keyId: unknown = parameters.get(LABELS.keyId) ?? unprotected.get(LABELS.keyId);
  return {
    keyId: keyId instanceof Uint8Array ? new TextDecoder().decode(keyId) : undefined,
    verify(key) {
      assertTokenSignature(
        key,
        parameters.get(LABELS.algorithm) === namesOf(key).cose,
        toBeSigned(header, payload),
        signature,
      );
      return new Uint8Array(payload);
    },
  };
}
