import {
  constructedTag,
  DerFields,
  malformedDer,
  itemsOf,
  onlyChildOf,
  readingAs,
  readSmallInteger,
  type DerElement,
} from '@rootline/codec';
import { readSignatureAlgorithm, type PublicKey } from '@rootline/crypto';
import { codeOf, messageOf, PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';
import { type Extension, readExtensions, readExtensionValues } from './extensions.ts';
import type { AltNames } from './general-names.ts';
import { readName, type Name } from './name.ts';
import {
  assertAltPossession,
  readAltKey,
  readAttribute,
  type AltProof,
  type Attribute,
} from './request-attributes.ts';
import { readSigned, type Signed } from './signed.ts';

/** Well formed, but not verified: see `assertPossession`. */
export interface CertificateRequest extends Signed, AltNames {
  readonly subject: Name;
  /** In canonical form, and so fit to go into a certificate. */
  readonly spki: Uint8Array;
  readonly publicKey: PublicKey;
  /** Its `spki` is canonical too. */
  readonly altPublicKey: PublicKey | undefined;
  readonly altProof: AltProof | undefined;
  /** Those that it asks for. */
  readonly extensions: readonly Extension[];
  /** Whether it asks for the CA flag or for keyCertSign. */
  readonly wantsCa: boolean;
}

/** RFC 2985 §5.4.2. */
export const EXTENSION_REQUEST = '1.2.840.113549.1.9.14';
const MICROSOFT_EXTENSION_REQUEST = '1.3.6.1.4.1.311.2.1.14';

/** RFC 2986 §4.1 defines only 0, but certbot wrote 2 from 2016 to 2022, and other ACME clients copied it. */
const VERSIONS = [0, 2];

export function parseRequest(der: Uint8Array): CertificateRequest {
  return readingAs('CSR_MALFORMED', 'the certificate request', () => {
    const { signed, body } = readSigned(der);
    const fields = new DerFields(body);
    if (!VERSIONS.includes(readSmallInteger(fields.next()))) throw malformedDer('its version is unknown');
    const subject = readName(fields.next());
    const publicKey = readPublicKey(fields.next().raw);
    // The field is mandatory, but some tools drop it when it is empty.
    const attributes = fields.optional(constructedTag(0))?.children.map(readAttribute) ?? [];
    fields.end();

    const extensions = readExtensions(attributes.flatMap(requestedExtensions));
    const { names, unsupportedNames, isCa, keyUsage = [] } = readExtensionValues(extensions);
    const wantsCa = isCa || keyUsage.includes('keyCertSign');
    const { altSpki, altProof } = readAltKey(body, attributes, extensions);
    const altPublicKey = altSpki && readPublicKey(altSpki);
    return {
      ...signed,
      subject,
      spki: publicKey.spki,
      publicKey,
      altPublicKey,
      altProof,
      names,
      unsupportedNames,
      extensions,
      wantsCa,
    };
  });
}

/** Checks that the request was signed with the key that it carries, and with its alternative key if any. */
export function assertPossession(request: CertificateRequest): void {
  const { publicKey, tbs, signatureAlgorithm, signature } = request;
  if (!readSignatureAlgorithm(signatureAlgorithm).verify(publicKey, tbs, signature)) {
    throw new PkiError(
      'CSR_SIGNATURE_INVALID',
      `the certificate request is not signed by its own ${publicKey.algorithm} key`,
    );
  }
  assertAltPossession(request);
}

function readPublicKey(spki: Uint8Array): PublicKey {
  try {
    return importPublicKey(spki);
  } catch (error) {
    throw codeOf(error) === 'KEY_MALFORMED' ? malformedDer(messageOf(error)) : error;
  }
}

function requestedExtensions({ oid, values }: Attribute): readonly DerElement[] {
  return oid === EXTENSION_REQUEST || oid === MICROSOFT_EXTENSION_REQUEST ? itemsOf(onlyChildOf(values)) : [];
}
