import { fromBase64, toBase64, toHex } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { parseTrust, type Trust } from '@rootline/tlog';
import { parseCertificate } from '@rootline/x509';
import { useState } from 'react';
import { recall, remember } from '../reading/storage.ts';

const NAME = 'trust';

export interface GivenTrust extends Trust {
  /** The SHA-256 of the file. */
  readonly fingerprint: string;
}

function readTrust(file: Uint8Array): GivenTrust {
  const trust = parseTrust(file);
  for (const { der } of trust.roots) parseCertificate(der);
  return { ...trust, fingerprint: toHex(sha256(file)) };
}

function keptTrust(): GivenTrust | undefined {
  const kept = recall(NAME);
  try {
    return kept === undefined ? undefined : readTrust(fromBase64(kept));
  } catch {
    // The page then asks for it again, and marks everything as unverified.
    return undefined;
  }
}

/** It comes only from the auditor, and stays in this browser. Giving a wrong file throws, and changes nothing. */
export function useTrust(): [GivenTrust | undefined, (file: Uint8Array | undefined) => void] {
  const [trust, setTrust] = useState(keptTrust);
  const give = (file: Uint8Array | undefined): void => {
    setTrust(file && readTrust(file));
    remember(NAME, file && toBase64(file));
  };
  return [trust, give];
}
