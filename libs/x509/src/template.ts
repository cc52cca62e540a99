import { randomFillSync } from 'node:crypto';
import {
  constructedTag,
  primitiveTag,
  readDer,
  readingAs,
  writeBoolean,
  writeElement,
  writeNamedBits,
  writeOctetString,
  writeOid,
  writeSequence,
  writeTime,
  writeUnsigned,
} from '@rootline/codec';
import { ALGORITHMS, readSpki, writeSignatureAlgorithm, type KeyAlgorithm } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { VERSION_3 } from './certificate.ts';
import {
  KEY_PURPOSES,
  KEY_USAGES,
  keyIdentifier,
  writeExtension,
  type ExtendedKeyUsage,
  type KeyUsage,
} from './extensions.ts';
import { writeGeneralName, type GeneralName } from './general-names.ts';
import { writeAuthorityAccess, writeDistributionPoints } from './locations.ts';
import { writeNameConstraints, type NameConstraints } from './name-constraints.ts';
import { readName } from './name.ts';
import { isValidSerial } from './serial.ts';

export interface IssuerIdentity {
  readonly name: Uint8Array;
  readonly keyId: Uint8Array;
  readonly algorithm: KeyAlgorithm;
  readonly altAlgorithm?: KeyAlgorithm;
}

export interface CertificateTemplate {
  /** The content of the INTEGER: positive, minimal and at most 20 bytes. */
  readonly serial: Uint8Array;
  readonly issuer: IssuerIdentity;
  readonly subject: Uint8Array;
  readonly spki: Uint8Array;
  readonly altSpki?: Uint8Array;
  /** Both times are rounded down to the second. */
  readonly notBefore: Date;
  readonly notAfter: Date;
  readonly names?: readonly GeneralName[];
  /** Further SANs, each the DER of a GeneralName. */
  readonly encodedNames?: readonly Uint8Array[];
  /** OIDs. */
  readonly policies?: readonly string[];
  readonly keyUsage: readonly KeyUsage[];
  readonly extendedKeyUsage?: readonly ExtendedKeyUsage[];
  readonly ca?: { readonly pathLength?: number; readonly nameConstraints?: NameConstraints };
  /** For a cross-certificate, which must repeat the identifier that the subject already goes by. */
  readonly subjectKeyId?: Uint8Array;
  readonly caIssuersUrl?: string;
  readonly crlUrl?: string;
  readonly ocspUrl?: string;
}

const CRITICAL = { critical: true };

/** RFC 3279 §2.3.1, RFC 5480 §3, RFC 8410 §5 and RFC 9881 §5. */
const SIGNING: readonly KeyUsage[] = ['digitalSignature', 'nonRepudiation', 'keyCertSign', 'cRLSign'];
const USAGES_BY_FAMILY: Partial<Record<string, readonly KeyUsage[]>> = {
  rsa: [...SIGNING, 'keyEncipherment', 'dataEncipherment'],
  ecdsa: [...SIGNING, 'keyAgreement', 'encipherOnly', 'decipherOnly'],
};

/** 126 random bits. The two fixed ones keep the number positive and 16 bytes long. */
export function randomSerial(): Uint8Array {
  const serial = randomFillSync(new Uint8Array(16));
  serial[0] = ((serial[0] ?? 0) & 0x3f) | 0x40;
  return serial;
}

/** The TBSCertificate, lacking only altSignatureValue. The same template always gives the same bytes. */
export function buildUnsignedCertificate(template: CertificateTemplate): Uint8Array {
  return readingAs('CERTIFICATE_TEMPLATE_INVALID', 'the certificate template', () => {
    assertIdentity(template);
    assertUsage(template);
    return writeSequence(
      writeElement(constructedTag(0), writeUnsigned(VERSION_3)),
      writeUnsigned(template.serial),
      writeSignatureAlgorithm(template.issuer.algorithm),
      template.issuer.name,
      writeSequence(writeTime(template.notBefore), writeTime(template.notAfter)),
      template.subject,
      template.spki,
      writeElement(constructedTag(3), writeExtensions(template)),
    );
  });
}

/** RFC 5280 §4.1.2.2 to §4.1.2.6. */
function assertIdentity({
  serial,
  issuer,
  subject,
  subjectKeyId,
  names = [],
  ca,
  notBefore,
  notAfter,
}: CertificateTemplate): void {
  if (!isValidSerial(serial)) {
    throw invalid('the serial number must be positive, minimal and at most 20 bytes');
  }
  if (notAfter < notBefore) throw invalid('the validity period ends before it starts');
  if (isEmptyName(issuer.name) || issuer.keyId.length === 0)
    throw invalid('the issuer needs a name and a key identifier');
  if (subjectKeyId?.length === 0) throw invalid('the subject key identifier is empty');
  if (isEmptyName(subject) && (ca || names.length === 0)) {
    throw invalid(ca ? 'a CA needs a subject' : 'a certificate needs a subject or an alternative name');
  }
}

function assertUsage({ spki, altSpki, keyUsage, ca }: CertificateTemplate): void {
  if (keyUsage.length === 0) throw invalid('a certificate needs a key usage');
  // RFC 5280 §4.2.1.3 and §4.2.1.9.
  if (keyUsage.includes('keyCertSign') !== (ca !== undefined))
    throw invalid('keyCertSign and the CA flag go together');
  const { algorithm } = readSpki(spki);
  const allowed = USAGES_BY_FAMILY[ALGORITHMS[algorithm].family] ?? SIGNING;
  const misfit = keyUsage.find((usage) => !allowed.includes(usage));
  if (misfit) throw invalid(`a key of type ${algorithm} cannot have the usage ${misfit}`);
  if (altSpki) readSpki(altSpki);
}

function writeExtensions(template: CertificateTemplate): Uint8Array {
  const {
    issuer,
    ca,
    altSpki,
    crlUrl,
    names = [],
    encodedNames = [],
    policies = [],
    extendedKeyUsage = [],
  } = template;
  const pathLength = ca?.pathLength === undefined ? undefined : writeUnsigned(ca.pathLength);
  const extensions = [
    writeExtension('basicConstraints', writeSequence(ca && writeBoolean(true), pathLength), CRITICAL),
    writeExtension('keyUsage', writeNamedBits(template.keyUsage, KEY_USAGES), CRITICAL),
    writeExtension(
      'subjectKeyIdentifier',
      writeOctetString(template.subjectKeyId ?? keyIdentifier(template.spki)),
    ),
    writeExtension('authorityKeyIdentifier', writeSequence(writeElement(primitiveTag(0), issuer.keyId))),
  ];
  if (extendedKeyUsage.length > 0) {
    const purposes = extendedKeyUsage.map((purpose) => writeOid(KEY_PURPOSES[purpose]));
    extensions.push(writeExtension('extendedKeyUsage', writeSequence(...purposes)));
  }
  if (names.length + encodedNames.length > 0) {
    // RFC 5280 §4.2.1.6: critical exactly when it is the only identity.
    extensions.push(
      writeExtension('subjectAltName', writeSequence(...names.map(writeGeneralName), ...encodedNames), {
        critical: isEmptyName(template.subject),
      }),
    );
  }
  if (policies.length > 0) {
    const list = writeSequence(...policies.map((oid) => writeSequence(writeOid(oid))));
    extensions.push(writeExtension('certificatePolicies', list));
  }
  const constraints = ca?.nameConstraints && writeNameConstraints(ca.nameConstraints);
  if (constraints) extensions.push(writeExtension('nameConstraints', constraints, CRITICAL));
  if (crlUrl !== undefined)
    extensions.push(writeExtension('cRLDistributionPoints', writeDistributionPoints(crlUrl)));
  const access = writeAuthorityAccess(template);
  if (access) extensions.push(writeExtension('authorityInfoAccess', access));
  // Never critical, or OpenSSL and Java would refuse the certificate.
  if (altSpki) extensions.push(writeExtension('subjectAltPublicKeyInfo', altSpki));
  if (issuer.altAlgorithm)
    extensions.push(writeExtension('altSignatureAlgorithm', writeSignatureAlgorithm(issuer.altAlgorithm)));
  return writeSequence(...extensions);
}

function isEmptyName(der: Uint8Array): boolean {
  return readName(readDer(der)).text === '';
}

function invalid(reason: string): PkiError {
  return new PkiError('CERTIFICATE_TEMPLATE_INVALID', reason);
}
