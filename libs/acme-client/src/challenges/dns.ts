// dns-01 (RFC 8555 §8.4) and dns-account-01 (draft-ietf-acme-dns-account-label).
import { toBase64Url, toHex, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import type { Solver } from './solver.ts';

export interface DnsRecord {
  /** With its final dot. */
  readonly name: string;
  readonly value: string;
}

const BASE32 = 'abcdefghijklmnopqrstuvwxyz234567';

/** The first 10 bytes of the URL's hash, which are 16 digits of base32. */
function accountLabel(accountUrl: string): string {
  const digits = BigInt(`0x${toHex(sha256(utf8(accountUrl)).subarray(0, 10))}`).toString(32);
  return digits.padStart(16, '0').replace(/./g, (digit) => BASE32.charAt(parseInt(digit, 32)));
}

/** `publish` adds a TXT record beside any others of its name, as `Solver.present` describes. */
export function dnsSolver(
  type: 'dns-01' | 'dns-account-01',
  publish: (record: DnsRecord) => ReturnType<Solver['present']>,
): Solver {
  return {
    type,
    present: ({ name, keyAuthorization, accountUrl }) =>
      publish({
        name: `${type === 'dns-01' ? '' : `_${accountLabel(accountUrl)}.`}_acme-challenge.${name.value}.`,
        value: toBase64Url(sha256(utf8(keyAuthorization))),
      }),
  };
}
