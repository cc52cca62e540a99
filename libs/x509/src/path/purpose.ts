import { PkiError } from '@rootline/errors';
import type { Certificate } from '../certificate.ts';
import type { ExtendedKeyUsage, KeyUsage } from '../extensions.ts';
import type { GeneralName } from '../general-names.ts';
import { canonicalIp } from '../ip.ts';
import { foldCase } from '../name-syntax.ts';
import { quoteName } from '../subject-names.ts';
import { PathError } from './path-error.ts';

const ANY_PURPOSE = '2.5.29.37.0';

/** RFC 5280 §4.2.1.12: the key usages that go with each purpose. */
const FITTING: Record<ExtendedKeyUsage, readonly KeyUsage[]> = {
  serverAuth: ['digitalSignature', 'keyEncipherment', 'keyAgreement'],
  clientAuth: ['digitalSignature', 'keyAgreement'],
  codeSigning: ['digitalSignature'],
  emailProtection: ['digitalSignature', 'nonRepudiation', 'keyEncipherment', 'keyAgreement'],
  timeStamping: ['digitalSignature', 'nonRepudiation'],
  tpmEndorsement: ['keyEncipherment', 'keyAgreement'],
  tpmAttestation: ['digitalSignature'],
  ocspSigning: ['digitalSignature', 'nonRepudiation'],
};

/** A CA's purposes limit all below it, as in TLS clients. Without `usage`, some purpose must be left over. */
export function checkPurpose(path: readonly Certificate[], usage: ExtendedKeyUsage | undefined): void {
  let left = usage && new Set<string>([usage]);
  for (const [link, certificate] of path.entries()) {
    const { keyUsage, extendedKeyUsage } = certificate;
    const forbidden = (what: string): PathError =>
      new PathError(
        'PATH_USAGE_FORBIDDEN',
        link,
        certificate,
        `its ${what} does not allow ${usage ?? 'any purpose of the leaf'}`,
      );
    if (link === 0 && usage) {
      if (keyUsage && !keyUsage.some((bit) => FITTING[usage].includes(bit))) throw forbidden('key usage');
      // RFC 6960 §4.2.2.2 and RFC 3161 §2.3: these two are never implied.
      const mustBeNamed = usage === 'ocspSigning' || usage === 'timeStamping';
      if (mustBeNamed && !extendedKeyUsage?.includes(usage)) throw forbidden('extended key usage');
    }
    if (!extendedKeyUsage || extendedKeyUsage.includes(ANY_PURPOSE)) continue;
    // Any CA may appoint an OCSP responder.
    const allowed = new Set(link > 0 ? [...extendedKeyUsage, 'ocspSigning'] : extendedKeyUsage);
    left = left?.intersection(allowed) ?? allowed;
    if (left.size === 0) throw forbidden('extended key usage');
  }
}

/** RFC 9525 §6: SANs only, and a wildcard stands for the whole first label. */
export function assertHasName({ names }: Certificate, wanted: GeneralName): void {
  const value = (wanted.type === 'ip' ? canonicalIp(wanted.value) : undefined) ?? foldCase(wanted);
  const spellings = wanted.type === 'dns' ? [value, value.replace(/^[^.]+(?=\.)/, '*')] : [value];
  if (!names.some((name) => name.type === wanted.type && spellings.includes(foldCase(name)))) {
    throw new PkiError(
      'PATH_NAME_MISMATCH',
      `it is not valid for ${quoteName(`${wanted.type}:${wanted.value}`)}`,
    );
  }
}
