// COSE_Sign1 of RFC 9052, with its payload attached and no external data.
import { cborBytes, readCbor, utf8 } from '@rootline/codec';
import { CborTag, encodeCbor } from '@rootline/codec/cbor';
import { coseSignedBytes, HEADER_LABELS as LABELS, readSign1 } from '@rootline/codec/cose';
import { type PublicKey, toFixedWidth } from '@rootline/crypto';
import { codeOf, messageOf, PkiError } from '@rootline/errors';
import { assertTokenSignature, namesOf, type ParsedToken, publicJwk, type Unsigned } from './token.ts';

const SIGN1_TAG = 18;

const malformed = (flaw: string): PkiError =>
  new PkiError('SIGNED_TOKEN_MALFORMED', `the COSE_Sign1 is malformed: ${flaw}`);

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
    message: coseSignedBytes(header, payload),
    finish: (signature) =>
      encodeCbor(new CborTag([header, new Map(), payload, toFixedWidth(key, signature)], SIGN1_TAG)),
  });
}

function readToken(token: Uint8Array): ParsedToken {
  const item = readCbor(token);
  const { header, parameters, unprotected, algorithm, payload, signature } = readSign1(
    item.type === 'tag' && item.argument === SIGN1_TAG ? item.children[0] : item,
  );
  if (parameters.has(LABELS.critical)) throw malformed('it has critical parameters, and none is understood');
  const keyId = parameters.get(LABELS.keyId) ?? unprotected.get(LABELS.keyId);
  return {
    keyId: keyId && new TextDecoder().decode(cborBytes(keyId, 'the key id')),
    verify(key) {
      assertTokenSignature(key, algorithm === namesOf(key).cose, coseSignedBytes(header, payload), signature);
      return new Uint8Array(payload);
    },
  };
}

/** With or without its tag. */
export function parseCoseSign1(token: Uint8Array): ParsedToken {
  try {
    return readToken(token);
  } catch (error) {
    throw codeOf(error) === 'CBOR_MALFORMED' ? malformed(messageOf(error)) : error;
  }
}
