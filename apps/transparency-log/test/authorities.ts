import { type KeyAlgorithm, sha256 } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import {
  buildUnsignedCertificate,
  type CertificateTemplate,
  encodeName,
  keyIdentifier,
  randomSerial,
  signCertificate,
} from '@rootline/x509';

export const FORMS = {
  hybrid: ['ecdsa-p256', 'ml-dsa-65'],
  'ml-dsa': ['ml-dsa-65'],
  composite: ['mldsa65-ecdsa-p256'],
  classic: ['ecdsa-p256'],
} as const satisfies Record<string, KeyAlgorithm[]>;

const subjectKey = (await generateKey('ecdsa-p256')).publicKey;

type Change = Partial<CertificateTemplate>;
type Edit = (unsigned: Uint8Array) => Uint8Array;

export interface TestCa {
  readonly der: Uint8Array;
  readonly fingerprint: Uint8Array;
  /** `edit` changes the content before it is signed. */
  issue(change?: Change, edit?: Edit): Promise<Uint8Array>;
  /** What someone who has broken only ECDSA can make. */
  issueWithoutAltSignature(): Promise<Uint8Array>;
}

/** A root, or with `parent` an issuing CA. Its leaves are of the size that Rootline's are. */
export async function newCa(
  form: keyof typeof FORMS,
  commonName: string,
  parent?: TestCa,
  own: Change = {},
  editOwn?: Edit,
): Promise<TestCa> {
  const [algorithm, altAlgorithm] = FORMS[form] as [KeyAlgorithm, KeyAlgorithm?];
  const signers = {
    signer: await generateKey(algorithm),
    altSigner: altAlgorithm && (await generateKey(altAlgorithm)),
  };
  const [name, { spki }] = [encodeName({ commonName }), signers.signer.publicKey];
  const issue: TestCa['issue'] = (change = {}, edit = (unsigned) => unsigned) => {
    const unsigned = buildUnsignedCertificate({
      serial: randomSerial(),
      issuer: { name, keyId: keyIdentifier(spki), algorithm, altAlgorithm },
      subject: encodeName({ commonName: 'app.example.test' }),
      names: [{ type: 'dns', value: 'app.example.test' }],
      spki: subjectKey.spki,
      notBefore: new Date(0),
      notAfter: new Date(1000),
      keyUsage: ['digitalSignature'],
      extendedKeyUsage: ['serverAuth', 'clientAuth'],
      crlUrl: 'http://ca.example.test/crl/hybrid-issuing-1/0.crl',
      ocspUrl: 'http://ca.example.test/ocsp',
      caIssuersUrl: 'http://ca.example.test/issuers/hybrid-issuing-1.der',
      ...change,
    });
    return signCertificate(edit(unsigned), change.issuer ? { signer: signers.signer } : signers);
  };
  const asCa = { subject: name, names: [], spki, altSpki: signers.altSigner?.publicKey.spki, ca: {} };
  const der = await (parent?.issue ?? issue)(
    { ...asCa, keyUsage: ['keyCertSign'], extendedKeyUsage: [], ...own },
    editOwn,
  );
  return {
    der,
    fingerprint: sha256(der),
    issue,
    issueWithoutAltSignature: () => issue({ issuer: { name, keyId: keyIdentifier(spki), algorithm } }),
  };
}
