import {
  DerFields,
  expectTag,
  itemsOf,
  malformedDer,
  primitiveTag,
  readBoolean,
  readDer,
  readNamedBits,
  readOid,
  readSmallInteger,
  Tag,
  writeBoolean,
  writeOctetString,
  writeOid,
  writeSequence,
  type DerElement,
} from '@rootline/codec';
import { readSpki, sha256 } from '@rootline/crypto';
import { ALT_EXTENSIONS } from '@rootline/hybrid';
import { readGeneralNames, type AltNames } from './general-names.ts';

const EXTENSIONS = {
  subjectKeyIdentifier: '2.5.29.14',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  basicConstraints: '2.5.29.19',
  cRLNumber: '2.5.29.20',
  reasonCode: '2.5.29.21',
  deltaCRLIndicator: '2.5.29.27',
  issuingDistributionPoint: '2.5.29.28',
  nameConstraints: '2.5.29.30',
  cRLDistributionPoints: '2.5.29.31',
  certificatePolicies: '2.5.29.32',
  policyMappings: '2.5.29.33',
  authorityKeyIdentifier: '2.5.29.35',
  policyConstraints: '2.5.29.36',
  extendedKeyUsage: '2.5.29.37',
  inhibitAnyPolicy: '2.5.29.54',
  ocspNonce: '1.3.6.1.5.5.7.48.1.2',
  authorityInfoAccess: '1.3.6.1.5.5.7.1.1',
  ...ALT_EXTENSIONS,
} as const;

/** RFC 5280 §4.2.1.3, in the order of their bits. */
export const KEY_USAGES = [
  'digitalSignature',
  'nonRepudiation',
  'keyEncipherment',
  'dataEncipherment',
  'keyAgreement',
  'keyCertSign',
  'cRLSign',
  'encipherOnly',
  'decipherOnly',
] as const;

/** RFC 5280 §4.2.1.12. */
export const KEY_PURPOSES = {
  serverAuth: '1.3.6.1.5.5.7.3.1',
  clientAuth: '1.3.6.1.5.5.7.3.2',
  codeSigning: '1.3.6.1.5.5.7.3.3',
  emailProtection: '1.3.6.1.5.5.7.3.4',
  timeStamping: '1.3.6.1.5.5.7.3.8',
  ocspSigning: '1.3.6.1.5.5.7.3.9',
  // The TCG's.
  tpmEndorsement: '2.23.133.8.1',
  tpmAttestation: '2.23.133.8.3',
} as const;
const PURPOSE_NAMES = new Map<string, string>(Object.entries(KEY_PURPOSES).map(([name, oid]) => [oid, name]));

export type KeyUsage = (typeof KEY_USAGES)[number];
export type ExtendedKeyUsage = keyof typeof KEY_PURPOSES;
export type ExtensionName = keyof typeof EXTENSIONS;

export interface Extension {
  readonly oid: string;
  readonly critical: boolean;
  /** The content of extnValue. */
  readonly value: Uint8Array;
}

/** What the standard extensions say. `undefined` means that the extension is absent. */
export interface ExtensionValues extends AltNames {
  readonly isCa: boolean;
  readonly pathLength: number | undefined;
  readonly keyUsage: KeyUsage[] | undefined;
  /** An ExtendedKeyUsage name, or the dotted OID of any other purpose. */
  readonly extendedKeyUsage: string[] | undefined;
  readonly subjectKeyId: Uint8Array | undefined;
  readonly authorityKeyId: Uint8Array | undefined;
}

/** RFC 7093 §2, method 1: the first 160 bits of the SHA-256 of the subjectPublicKey. */
export function keyIdentifier(spki: Uint8Array): Uint8Array {
  return sha256(readSpki(spki).key).slice(0, 20);
}

export function writeExtension(
  name: ExtensionName,
  value: Uint8Array,
  { critical = false } = {},
): Uint8Array {
  return writeSequence(
    writeOid(EXTENSIONS[name]),
    critical ? writeBoolean(true) : undefined,
    writeOctetString(value),
  );
}

export function readExtensions(elements: readonly DerElement[]): Extension[] {
  const seen = new Set<string>();
  return elements.map((element) => {
    const fields = new DerFields(element);
    const oid = readOid(fields.next());
    const critical = readFlag(fields);
    const value = fields.next(Tag.octetString).content;
    fields.end();
    // RFC 5280 §4.2. Two readers could otherwise act on different copies.
    if (seen.has(oid)) throw malformedDer(`extension ${oid} is repeated`);
    seen.add(oid);
    return { oid, critical, value };
  });
}

export function findExtension(extensions: readonly Extension[], name: ExtensionName): Uint8Array | undefined {
  return extensions.find(({ oid }) => oid === EXTENSIONS[name])?.value;
}

export function readExtension<T>(
  extensions: readonly Extension[],
  name: ExtensionName,
  reader: (element: DerElement) => T,
): T | undefined {
  const value = findExtension(extensions, name);
  return value && reader(readDer(value));
}

/** RFC 5280 §4.2: the OID of a critical extension that the caller does not act on. */
export function unknownCritical(
  extensions: readonly Extension[],
  known: readonly ExtensionName[],
): string | undefined {
  return extensions.find(({ oid, critical }) => critical && !known.some((name) => EXTENSIONS[name] === oid))
    ?.oid;
}

export function readExtensionValues(extensions: readonly Extension[]): ExtensionValues {
  const read = <T>(name: ExtensionName, reader: (element: DerElement) => T): T | undefined =>
    readExtension(extensions, name, reader);
  return {
    ...(read('subjectAltName', readGeneralNames) ?? { names: [], unsupportedNames: [] }),
    ...(read('basicConstraints', readBasicConstraints) ?? { isCa: false, pathLength: undefined }),
    keyUsage: read('keyUsage', (element) => readNamedBits(element, KEY_USAGES)),
    extendedKeyUsage: read('extendedKeyUsage', (element) =>
      itemsOf(element)
        .map(readOid)
        .map((oid) => PURPOSE_NAMES.get(oid) ?? oid),
    ),
    subjectKeyId: read('subjectKeyIdentifier', (element) => expectTag(element, Tag.octetString).content),
    authorityKeyId: read(
      'authorityKeyIdentifier',
      (element) => new DerFields(element).optional(primitiveTag(0))?.content,
    ),
  };
}

function readBasicConstraints(element: DerElement): { isCa: boolean; pathLength: number | undefined } {
  const fields = new DerFields(element);
  const isCa = readFlag(fields);
  const pathLength = fields.optional(Tag.integer);
  fields.end();
  return { isCa, pathLength: pathLength && readSmallInteger(pathLength) };
}

/** BOOLEAN DEFAULT FALSE. DER omits the default, but spelling it out is common and unambiguous. */
function readFlag(fields: DerFields): boolean {
  const flag = fields.optional(Tag.boolean);
  return flag !== undefined && readBoolean(flag);
}
