import { toHex } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { type Certificate, readCertificates } from '@rootline/x509';
import { misuse } from '../actions.ts';
import { fetchUntrustedRoot } from '../connection/probe.ts';

/** As the banner prints it, or as `openssl x509 -fingerprint -sha256` and browsers do. */
export function parseFingerprint(text: string): string {
  const digits = text.toLowerCase().replace(/^\s*sha-?256( fingerprint)?[=:]|[\s:]/g, '');
  if (/^[\da-f]{64}$/.test(digits)) return digits;
  throw misuse('--fingerprint is not 64 hexadecimal digits; copy the "Root SHA-256" that the server prints');
}

/** Whatever else the answer holds is dropped. */
export async function fetchRoot(url: string, fingerprint: string): Promise<Certificate> {
  const { status, body } = await fetchUntrustedRoot(url);
  if (status >= 500) throw new PkiError('UNAVAILABLE', `${url}/root.pem answers ${status}; try again`);
  const offered = status === 200 ? await Promise.try(readCertificates, body).catch(() => []) : [];
  if (offered.length === 0)
    throw new PkiError(
      'SERVER_UNTRUSTED',
      `${url}/root.pem is no certificate; give the URL of a Rootline server`,
    );
  const root = offered.find(({ der }) => toHex(sha256(der)) === fingerprint);
  // The offered fingerprint is not shown, so that nobody pastes it to get past this.
  if (root) return root;
  throw new PkiError(
    'SERVER_UNTRUSTED',
    `the root of ${url} has another fingerprint; check both with the server's operator. No credential was sent`,
  );
}
