// COSE_Sign1 of RFC 9052, with its payload attached and no external data.
import {
  cborArray,
  cborBytes,
  cborInt,
  type CborItem,
  cborMap,
  malformedCbor,
  readCbor,
} from './cbor-reader.ts';
import { encodeCbor } from './cbor.ts';

/** RFC 9052 §3.1 and RFC 9596. */
export const HEADER_LABELS = { algorithm: 1, critical: 2, contentType: 3, keyId: 4, type: 16 };

/** Nothing in it is verified, and critical parameters are the caller's to refuse. */
export interface Sign1 {
  readonly header: Uint8Array;
  /** Those of the protected header. */
  readonly parameters: ReadonlyMap<number | string, CborItem>;
  readonly unprotected: ReadonlyMap<number | string, CborItem>;
  readonly algorithm: number;
  readonly payload: Uint8Array;
  readonly signature: Uint8Array;
}

/** RFC 9052 §4.4. */
export const coseSignedBytes = (header: Uint8Array, payload: Uint8Array): Uint8Array =>
  encodeCbor(['Signature1', header, new Uint8Array(), payload]);

/** Without its tag. */
export function readSign1(item: CborItem | undefined): Sign1 {
  const fields = cborArray(item, 'a COSE_Sign1');
  if (fields.length !== 4) throw malformedCbor('a COSE_Sign1 does not have four fields');
  const header = cborBytes(fields[0], 'the header');
  const payload = cborBytes(fields[2], 'the payload');
  const signature = cborBytes(fields[3], 'the signature');
  const unprotected = cborMap(fields[1], 'the unprotected header', { allowText: true });
  const parameters = cborMap(readCbor(header), 'the header', { allowText: true });
  const algorithm = cborInt(parameters.get(HEADER_LABELS.algorithm), 'the algorithm');
  return { header, parameters, unprotected, algorithm, payload, signature };
}
