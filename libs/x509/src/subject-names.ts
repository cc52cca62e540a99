import { PkiError } from '@rootline/errors';
import type { GeneralName } from './general-names.ts';
import { canonicalIp } from './ip.ts';
import { dnsFlaw, foldCase, mailboxFlaw, uriFlaw } from './name-syntax.ts';

export const MAX_NAMES = 100;

/** Untrusted text, made safe and short enough for a message. */
export function quoteName(value: string): string {
  // JSON leaves alone the C1 controls and direction overrides that can steer a terminal.
  return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}...` : value).replace(
    /[^ -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

const SYNTAX = {
  dns: { noun: 'a DNS name', flawOf: dnsFlaw },
  email: { noun: 'an email address', flawOf: mailboxFlaw },
  uri: { noun: 'a URI', flawOf: uriFlaw },
};

/** The one spelling of a name that a certificate may carry (RFC 5280 §4.2.1.6). */
function normalizeName({ type, value }: { type: string; value: string }): GeneralName {
  if (type === 'ip') {
    const address = canonicalIp(value);
    if (!address) throw new PkiError('NAME_INVALID', `${quoteName(value)} is not an IP address`);
    return { type, value: address };
  }
  if (type !== 'dns' && type !== 'email' && type !== 'uri')
    throw new PkiError('NAME_INVALID', `names of type ${quoteName(type)} are not issued`);
  const flaw = SYNTAX[type].flawOf(value);
  if (flaw) throw new PkiError('NAME_INVALID', `${quoteName(value)} is not ${SYNTAX[type].noun}: ${flaw}`);
  return { type, value: foldCase({ type, value }) };
}

/** Keeps the order, and drops repeats. */
export function normalizeNames(names: readonly { type: string; value: string }[]): GeneralName[] {
  if (names.length === 0 || names.length > MAX_NAMES) {
    throw new PkiError('NAME_INVALID', `a certificate has 1 to ${MAX_NAMES} names, not ${names.length}`);
  }
  return [...new Map(names.map(normalizeName).map((name) => [`${name.type} ${name.value}`, name])).values()];
}
