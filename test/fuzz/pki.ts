// The CA and the documents that the targets of X.509 start from.
import {
  concatBytes,
  constructedTag,
  primitiveTag,
  readDer,
  utf8,
  writeBoolean,
  writeElement,
  writeOctetString,
  writeOid,
  writeSequence,
  writeUnsigned,
} from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import * as x509 from '@rootline/x509';

export const NOW = new Date('2027-01-01T00:00:00Z');
export const day = (offset: number) => new Date(NOW.getTime() + offset * 86_400_000);
export const CRL_URL = 'http://ca.test/1.crl';

export const NAMES: x509.GeneralName[] = [
  { type: 'dns', value: 'app.example.test' },
  { type: 'ip', value: '192.0.2.1' },
  { type: 'ip', value: '2001:db8::1' },
  { type: 'email', value: 'a@example.test' },
  { type: 'uri', value: 'spiffe://example.test/app' },
];

export const extension = (oid: string, value: Uint8Array, critical = false) =>
  writeSequence(writeOid(oid), critical ? writeBoolean(true) : undefined, writeOctetString(value));

/** Adds to the last field of a TBSCertificate or TBSCertList. */
export function withExtensions(tbs: Uint8Array, ...more: Uint8Array[]) {
  const fields = readDer(tbs).children;
  const { tag, children } = fields.at(-1)!;
  const extensions = writeElement(tag, writeSequence(concatBytes(children[0]!.content, ...more)));
  return writeSequence(...fields.slice(0, -1).map(({ raw }) => raw), extensions);
}

/** Ed25519, which signs fast enough to sign every input. */
export async function authority(commonName: string) {
  const signer = await generateKey('ed25519');
  const { spki } = signer.publicKey;
  const issuer = {
    name: x509.encodeName({ organization: 'Example', commonName }),
    keyId: x509.keyIdentifier(spki),
    algorithm: 'ed25519',
  } as const;
  const asSubject = {
    subject: issuer.name,
    spki,
    names: [],
    keyUsage: ['keyCertSign', 'cRLSign'],
    ca: {},
  } as const;
  const unsigned = (change: Partial<x509.CertificateTemplate> = {}) =>
    x509.buildUnsignedCertificate({
      ...{ serial: x509.randomSerial(), issuer, subject: x509.encodeName({ commonName: 'Leaf' }), spki },
      ...{
        notBefore: day(-10),
        notAfter: day(10),
        names: NAMES,
        keyUsage: ['digitalSignature'],
        crlUrl: CRL_URL,
      },
      ...change,
    });
  const sign = async (tbs: Uint8Array) => x509.parseCertificate(await x509.signCertificate(tbs, { signer }));
  return { signer, issuer, asSubject, unsigned, sign, certificate: await sign(unsigned(asSubject)) };
}

export const root = await authority('Root');

const POLICY = '2.23.140.1.2.1';
const directory = writeElement(
  constructedTag(4),
  x509.encodeName({ organization: 'Example', commonName: 'Unit' }),
);

export const leafFields: Partial<x509.CertificateTemplate> = {
  encodedNames: [
    directory,
    x509.writeDeviceName({ type: 'permanent-identifier', value: 'A1/1.2.3' }),
    x509.writeDeviceName({ type: 'hardware-module', value: 'A1/1.2.3' }),
  ],
  ...{
    policies: [POLICY],
    extendedKeyUsage: ['serverAuth'],
    caIssuersUrl: 'http://ca.test/ca.der',
    ocspUrl: 'http://ca.test/ocsp',
  },
};

export const constrainedFields: Partial<x509.CertificateTemplate> = {
  policies: [POLICY],
  ca: {
    pathLength: 1,
    nameConstraints: {
      permitted: [
        { type: 'dns', value: 'example.test' },
        { type: 'ip', value: '192.0.2.0/24' },
        { type: 'ip', value: '2001:db8::/32' },
        { type: 'email', value: 'example.test' },
        { type: 'uri', value: 'example.test' },
      ],
      excluded: [{ type: 'dns', value: 'secret.example.test' }],
    },
  },
};

/** What other CAs write, and ours does not. */
export const FOREIGN_EXTENSIONS = [
  extension('2.5.29.33', writeSequence(writeSequence(writeOid(POLICY), writeOid('2.23.140.1.2.2')))),
  extension(
    '2.5.29.36',
    writeSequence(
      writeElement(primitiveTag(0), Uint8Array.of(1)),
      writeElement(primitiveTag(1), Uint8Array.of(1)),
    ),
  ),
  extension('2.5.29.54', writeUnsigned(1)),
  extension(
    '2.5.29.30',
    writeSequence(
      writeElement(
        constructedTag(1),
        writeSequence(directory),
        writeSequence(writeElement(primitiveTag(6), utf8('.other.test'))),
      ),
    ),
  ),
];
