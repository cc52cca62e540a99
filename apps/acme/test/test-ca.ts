import { concatBytes, readBlocks, utf8 } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import {
  buildUnsignedCertificate,
  type CertificateTemplate,
  encodeName,
  type GeneralName,
  isDeviceName,
  keyIdentifier,
  randomSerial,
  signCertificate,
  writeDeviceName,
} from '@rootline/x509';
import type { IssueRequest } from '../src/plugin/index.ts';

/** Stands for a user's CA. */
export async function createTestCa() {
  const signer = await generateKey('ecdsa-p256');
  const { spki } = signer.publicKey;
  const name = encodeName({ commonName: 'Their root' });
  const sign = (template: Partial<CertificateTemplate>, spoil?: (unsigned: Buffer) => void) => {
    const unsigned = Buffer.from(
      buildUnsignedCertificate({
        serial: randomSerial(),
        issuer: { name, keyId: keyIdentifier(spki), algorithm: 'ecdsa-p256' },
        subject: encodeName({ commonName: 'Leaf' }),
        spki,
        notBefore: new Date(Date.now() - 60_000),
        notAfter: new Date(Date.now() + 86_400_000),
        keyUsage: ['digitalSignature'],
        ...template,
      }),
    );
    spoil?.(unsigned);
    return signCertificate(unsigned, { signer });
  };
  const root = await sign({ subject: name, keyUsage: ['keyCertSign'], ca: {} });

  async function issue({ publicKey, identifiers }: IssueRequest, change: Partial<CertificateTemplate> = {}) {
    const leaf = await sign({
      spki: readBlocks(utf8(publicKey))[0]?.der,
      names: identifiers.filter((one) => !isDeviceName(one)) as GeneralName[],
      encodedNames: identifiers.filter(isDeviceName).map(writeDeviceName),
      ...change,
    });
    return { ok: true as const, chain: concatBytes(leaf, root) };
  }
  return { root, sign, issue };
}
