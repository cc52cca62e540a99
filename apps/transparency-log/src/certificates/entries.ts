import { sha256 } from '@rootline/crypto';
import {
  encodeTileEntry,
  entryKey,
  entryLeafHash,
  type EntryPlace,
  type LogEntry,
  loggedTbs,
  type SignedEntry,
} from '@rootline/tlog';
import type { Certificate } from '@rootline/x509';
import type { Submission } from '../tree/sequencer.ts';

/** An entry before it has a place. */
export interface CertificateSubmission extends Submission {
  readonly signed: SignedEntry;
}

export interface Path {
  readonly issuer: Certificate;
  /** From the issuer up to the root. */
  readonly chainFingerprints: readonly Uint8Array[];
}

/** RFC 6962 §3.1. The caller has verified the certificate's signatures. */
export function submissionOf(
  type: SignedEntry['type'],
  der: Uint8Array,
  { issuer, chainFingerprints }: Path,
): CertificateSubmission {
  const signed =
    type === 'certificate'
      ? { type, certificate: der }
      : { type, precertificate: der, tbs: loggedTbs(der), issuerKeyHash: sha256(issuer.spki) };
  return {
    signed,
    duplicateKey: entryKey(signed),
    encode(place: EntryPlace) {
      const entry: LogEntry = { ...signed, ...place, chainFingerprints };
      return { record: encodeTileEntry(entry), leafHash: entryLeafHash(entry) };
    },
  };
}
