import { toHex } from '@rootline/codec';
import type { GeneralName } from '@rootline/x509';
import type { KeptCertificate } from './kept-certificates.ts';

export interface Summary {
  readonly label: string;
  readonly serial: string;
  readonly status: 'valid' | 'expired' | 'revoked';
  readonly names: readonly GeneralName[];
  readonly keyAlgorithm: string;
  readonly altKeyAlgorithm: string | null;
  readonly issuer: string;
  readonly notBefore: Date;
  readonly notAfter: Date;
  readonly chainFile: string;
  readonly keyFile: string | null;
}

/** It knows only of revocations that were made from this state. */
export function summarize({ label, record, leaf, chainFile, keyFile }: KeptCertificate): Summary {
  const { names, notBefore, notAfter } = leaf;
  const byTime = notAfter < new Date() ? 'expired' : 'valid';
  return {
    label,
    serial: toHex(leaf.serial),
    status: record.revoked ? 'revoked' : byTime,
    names,
    keyAlgorithm: leaf.publicKey.algorithm,
    altKeyAlgorithm: leaf.altPublicKey?.algorithm ?? null,
    issuer: leaf.issuer.text,
    notBefore,
    notAfter,
    chainFile,
    keyFile: keyFile ?? null,
  };
}
