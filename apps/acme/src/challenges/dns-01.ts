import { utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { lookUp } from './dns-lookup.ts';
import { excerpt } from './excerpt.ts';
import type { Ask } from './name-servers.ts';
import { keyAuthorizationDigest, type Proof } from './proof.ts';

const BASE32 = 'abcdefghijklmnopqrstuvwxyz234567';
const LABEL_BYTES = 10;
const SHOWN_RECORDS = 3;
const SHOWN_BYTES = 48;

/** draft-ietf-acme-dns-account-label: the RFC 4648 base32 of the start of the URL's digest. */
export function accountLabel(accountUrl: string): string {
  const start = sha256(utf8(accountUrl)).subarray(0, LABEL_BYTES);
  const bits = Array.from(start, (byte) => byte.toString(2).padStart(8, '0')).join('');
  return `_${bits.replace(/.{5}/g, (digit) => BASE32.charAt(parseInt(digit, 2)))}`;
}

function describeValues(values: readonly string[]): string {
  const shown = values.slice(0, SHOWN_RECORDS).map((value) => excerpt(value, SHOWN_BYTES));
  return shown.join(', ') + (values.length > shown.length ? ` and ${values.length - shown.length} more` : '');
}

async function findRecord(name: string, expected: string, ask: Ask, signal: AbortSignal): Promise<void> {
  const { records, aliases, source } = await lookUp(ask, { name, type: 'TXT' }, signal);
  const values = records.map((strings) => Buffer.concat(strings).toString('latin1'));
  if (values.includes(expected)) return;

  // A CNAME can name any record of the network, and the requester must not get to read it.
  const [alias] = aliases;
  const subject = alias === undefined ? name : `${name}, an alias of ${alias},`;
  if (values.length === 0) {
    throw new PkiError('VALIDATION_DNS_FAILED', `${subject} has no TXT record at ${source}`);
  }
  const found = alias === undefined ? describeValues(values) : 'other values';
  throw new PkiError(
    'VALIDATION_RECORD_WRONG',
    `${subject} has no TXT record "${expected}" at ${source}, only ${found}`,
  );
}

/** dns-01 (RFC 8555 §8.4), and dns-account-01, which differs only in the record's name. */
export async function validateDns01(proof: Proof, ask: Ask, signal: AbortSignal): Promise<void> {
  const name = `_acme-challenge.${proof.identifier.value}`;
  const expected = keyAuthorizationDigest(proof).toString('base64url');
  if (proof.type !== 'dns-account-01') return findRecord(name, expected, ask, signal);
  try {
    await findRecord(`${accountLabel(proof.accountUrl)}.${name}`, expected, ask, signal);
  } catch (error) {
    if (!(error instanceof PkiError)) throw error;
    throw new PkiError(error.code, `${error.message}; the label is that of the account ${proof.accountUrl}`);
  }
}
