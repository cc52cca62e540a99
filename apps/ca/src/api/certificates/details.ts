import { bytesEqual, readBitString, readDer, toBase64 } from '@rootline/codec';
import type { Output } from '@rootline/contracts/api';
import { ALT_EXTENSIONS } from '@rootline/hybrid';
import { type Certificate, describeCertificate, type KeySummary, parseCertificate } from '@rootline/x509';
import type { Authority } from '../../authority.ts';
import { release } from '../../certificates/stored.ts';
import { ancestry } from '../../issuers/issuer.ts';
import type { Operations } from '../operation.ts';
import { findVisible } from './reading.ts';

type Link = Output<'describeCertificate'>['chain'][number];
type Signature = Link['signatures'][number];

const keyOf = ({ algorithm, fingerprint }: KeySummary): Link['key'] => ({ algorithm, fingerprint });

const signatureOf = (kind: Signature['kind'], algorithm: string, value: Uint8Array): Signature => ({
  kind,
  algorithm,
  bytes: value.length,
  value: toBase64(value),
});

function linkOf(certificate: Certificate): Link {
  const summary = describeCertificate(certificate);
  const { serial, subject, issuer, notBefore, notAfter, fingerprint, isCa, altKey, altSignatureAlgorithm } =
    summary;
  const alternative = certificate.extensions.find(({ oid }) => oid === ALT_EXTENSIONS.altSignatureValue);
  const signatures = [signatureOf('conventional', summary.signatureAlgorithm, certificate.signature)];
  if (alternative && altSignatureAlgorithm)
    signatures.push(
      signatureOf('alternative', altSignatureAlgorithm, readBitString(readDer(alternative.value))),
    );
  return {
    ...{ serial, subject, issuer, notBefore, notAfter, fingerprint, isCa, signatures },
    usages: [...(summary.keyUsage ?? []), ...(summary.extendedKeyUsage ?? [])],
    key: keyOf(summary.key),
    altKey: altKey && keyOf(altKey),
  };
}

export function detailOperations(authority: Authority): Operations<'describeCertificate'> {
  return {
    async describeCertificate({ principal, serial }) {
      const record = await findVisible(authority, principal, serial);
      // These parts are enough to rebuild it, so it must be logged first.
      const { certificate: der } = await release(authority, record, { withProof: false });
      const above = ancestry(await authority.issuers.named(record.issuer)).map(
        ({ certificate }) => certificate,
      );
      return {
        chain: [parseCertificate(der), ...above.filter((issuer) => !bytesEqual(issuer.der, der))].map(linkOf),
      };
    },
  };
}
