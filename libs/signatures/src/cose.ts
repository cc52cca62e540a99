// COSE_Sign1 of RFC 9052, with its payload attached and no external data.
import { cborArray, cborBytes, cborInt, cborMap, readCbor, utf8 } from '@rootline/codec';
import { CborTag, encodeCbor } from '@rootline/codec/cbor';
import { type PublicKey, toFixedWidth } from '@rootline/crypto';
import { codeOf, messageOf, PkiError } from '@rootline/errors';
import { assertTokenSignature, namesOf, type ParsedToken, publicJwk, type Unsigned } from './token.ts';

const SIGN1_TAG = 18;
// RFC 9052 §3.1 and RFC 9596.
const LABELS = { algorithm: 1, critical: 2, contentType: 3, keyId: 4, type: 16 };

const malformed = (flaw: string): PkiError =>
  new PkiError('SIGNED_TOKEN_MALFORMED', `the COSE_Sign1 is malformed: ${flaw}`);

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

function readSign1(token: Uint8Array): ParsedToken {
  const item = readCbor(token);
  const fields = cborArray(
    item.type === 'tag' && item.argument === SIGN1_TAG ? item.children[0] : item,
    'the token',
  );
  if (fields.length !== 4) throw malformed('it does not have four fields');
  const [header, payload, signature] = [
    cborBytes(fields[0], 'the header'),
    cborBytes(fields[2], 'the payload'),
    cborBytes(fields[3], 'the signature'),
  ];
  const unprotected = cborMap(fields[1], 'the unprotected header', { allowText: true });
  const parameters = cborMap(readCbor(header), 'the header', { allowText: true });
  if (parameters.has(LABELS.critical)) throw malformed('it has critical parameters, and none is understood');
  const algorithm = cborInt(parameters.get(LABELS.algorithm), 'the algorithm');
  const keyId = parameters.get(LABELS.keyId) ?? unprotected.get(LABELS.keyId);
  return {
    keyId: keyId && new TextDecoder().decode(cborBytes(keyId, 'the key id')),
    verify(key) {
      assertTokenSignature(key, algorithm === namesOf(key).cose, toBeSigned(header, payload), signature);
      return new Uint8Array(payload);
    },
  };
}

/** With or without its tag. */
export function parseCoseSign1(token: Uint8Array): ParsedToken {
  try {
    return readSign1(token);
  } catch (error) {
    throw codeOf(error) === 'CBOR_MALFORMED' ? malformed(messageOf(error)) : error;
  }
}
