import { fromHex, toBase64Url, toHex } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { parseSerial } from '@rootline/x509';

/** RFC 9773 §4.1. */
export interface CertificateId {
  readonly authorityKeyId: Uint8Array | undefined;
  /** The content of the DER INTEGER. */
  readonly serial: Uint8Array;
}

const FORM = /^([\w-]{2,86})={0,2}\.([\w-]{2,28})={0,2}$/;

export function certificateIdOf({ authorityKeyId = new Uint8Array(), serial }: CertificateId): string {
  return `${toBase64Url(authorityKeyId)}.${toBase64Url(serial)}`;
}

/** Also takes what early clients send: padding, and a serial without its sign byte. */
export function parseCertificateId(text: string): CertificateId {
  const [, keyId, serial] = FORM.exec(text) ?? [];
  if (keyId === undefined || serial === undefined) {
    throw new PkiError(
      'REQUEST_INVALID',
      `a certificate's id is its issuer's key identifier, ".", and its serial, each in base64url`,
    );
  }
  return {
    authorityKeyId: Buffer.from(keyId, 'base64url'),
    serial: fromHex(parseSerial(toHex(Buffer.from(serial, 'base64url')))),
  };
}
