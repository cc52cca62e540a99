import type { KeyAlgorithm } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import {
  buildUnsignedCertificate,
  type Certificate,
  type CertificateTemplate,
  type CrlEntry,
  type CrlTemplate,
  encodeCrlEntry,
  encodeName,
  keyIdentifier,
  parseCertificate,
  randomSerial,
  signCertificate,
  signCrl,
} from '@rootline/x509';

export const START = Date.parse('2027-01-01T00:00:00Z');
export const MINUTE = 60_000;
const DAY = 1440 * MINUTE;

const leafKey = await generateKey('ecdsa-p256');

type Change = Partial<CertificateTemplate>;
type Parent = { chain: Certificate[]; issue: (change: Change) => Promise<Certificate> };
export type FakeCa = Awaited<ReturnType<typeof createCa>>;

/** A CA with a name such as `hybrid-issuing-1`. Without a parent it is a root. */
export async function createCa(name: string, parent?: Parent, altAlgorithm?: KeyAlgorithm) {
  const signers = {
    signer: await generateKey('ecdsa-p256'),
    altSigner: altAlgorithm && (await generateKey(altAlgorithm)),
  };
  const { spki } = signers.signer.publicKey;
  const subject = encodeName({ commonName: name });
  const issuer = {
    name: subject,
    keyId: keyIdentifier(spki),
    algorithm: 'ecdsa-p256',
    altAlgorithm,
  } as const;
  const crlPath = `crl/${name}/0.crl`;
  const url = `http://ca.test/${crlPath}`;

  const unsigned = (change: Change = {}) =>
    buildUnsignedCertificate({
      serial: randomSerial(),
      issuer,
      subject: encodeName({ commonName: 'Leaf' }),
      spki: leafKey.publicKey.spki,
      notBefore: new Date(START - DAY),
      notAfter: new Date(START + DAY),
      names: [{ type: 'dns', value: 'app.example.test' }],
      keyUsage: ['digitalSignature'],
      crlUrl: url,
      ...change,
    });
  const sign = async (tbs: Uint8Array, by = signers) => parseCertificate(await signCertificate(tbs, by));
  const issue = (change?: Change) => sign(unsigned(change));
  const asSubject: Change = {
    ...{ subject, spki, altSpki: signers.altSigner?.publicKey.spki },
    ...{ names: [], keyUsage: ['keyCertSign', 'cRLSign'], ca: {} },
  };
  const certificate = await (parent ? parent.issue(asSubject) : issue({ ...asSubject, crlUrl: undefined }));
  const crl = (signedAt: number, entries: CrlEntry[] = [], change: Partial<CrlTemplate> = {}, by = signers) =>
    signCrl(
      {
        ...{ issuer, url, number: 1, entries: entries.map(encodeCrlEntry) },
        ...{ thisUpdate: new Date(signedAt - MINUTE), nextUpdate: new Date(signedAt + DAY) },
        ...change,
      },
      by,
    );
  const chain = [certificate, ...(parent?.chain ?? [])];
  return { name, issuer, signers, asSubject, certificate, chain, crlPath, unsigned, sign, issue, crl };
}
