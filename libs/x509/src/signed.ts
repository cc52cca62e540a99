import {
  DER_LIMITS,
  DerFields,
  readBitString,
  readDer,
  Tag,
  writeBitString,
  writeSequence,
  type DerElement,
} from '@rootline/codec';
import { writeSignatureAlgorithm, type Signer } from '@rootline/crypto';

const LIMITS = { ...DER_LIMITS, bytes: 256 * 1024 };

/** The envelope that certificates, requests and CRLs share. */
export interface Signed {
  readonly der: Uint8Array;
  /** The signed bytes, exactly as received. */
  readonly tbs: Uint8Array;
  /** The DER of an AlgorithmIdentifier. */
  readonly signatureAlgorithm: Uint8Array;
  readonly signature: Uint8Array;
}

/** Works on a copy, so that what was checked cannot change when the caller reuses its buffer. */
export function readSigned(input: Uint8Array, limits = LIMITS): { signed: Signed; body: DerElement } {
  return splitSigned(readDer(new Uint8Array(input), limits));
}

/** For a check that ends at once: views of `input`, whose body is not parsed. */
export function peekSigned(input: Uint8Array): Signed {
  return splitSigned(readDer(input, { ...LIMITS, levels: 2 })).signed;
}

function splitSigned(envelope: DerElement): { signed: Signed; body: DerElement } {
  const fields = new DerFields(envelope);
  const body = fields.next(Tag.sequence);
  const signatureAlgorithm = fields.next(Tag.sequence).raw;
  const signature = readBitString(fields.next());
  fields.end();
  return { signed: { der: envelope.raw, tbs: body.raw, signatureAlgorithm, signature }, body };
}

export async function writeSigned(tbs: Uint8Array, signer: Signer): Promise<Uint8Array> {
  const signature = await signer.sign(tbs);
  return writeSequence(tbs, writeSignatureAlgorithm(signer.publicKey.algorithm), writeBitString(signature));
}
