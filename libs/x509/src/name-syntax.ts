// What RFC 5280 §4.2.1.6 lets a certificate carry. Each `…Flaw` gives the reason against a value, if any.
import type { GeneralName } from './general-names.ts';
import { canonicalIp } from './ip.ts';

const LABEL = /^[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?$/i;
/** The Dot-string of RFC 5321 §4.1.2. A quoted local part would give one mailbox many spellings. */
const LOCAL_PART = /^[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)*$/;
/** RFC 3986 §3: the scheme, the authority if there is one, and the rest. */
const URI = /^([a-z][a-z\d+.-]*):(?:\/\/([^/?#]*))?(.*)$/is;
const URI_REST = /^(?:[\w.~!$&'()*+,;=:@/?#-]|%[\da-f]{2})*$/i;
const MAX_URI_LENGTH = 2048;

export function dnsFlaw(name: string): string | undefined {
  if (name.length === 0 || name.length > 253) return 'a name has 1 to 253 characters';
  const base = name.replace(/^\*\./, '');
  if (canonicalIp(base)) return 'it is an IP address';
  if (/[^ -~]/.test(name)) return 'it is not printable ASCII; write international names as xn-- labels';
  if (name.endsWith('.')) return 'it ends with a dot';
  if (!base.split('.').every((label) => LABEL.test(label))) {
    return 'a label has 1 to 63 letters, digits and inner hyphens';
  }
  // RFC 5890 §2.3.2.1. URL parsers decode and check labels only in a host that is not all ASCII.
  if (base.split('.').some((label) => /^xn--/i.test(label) && !URL.canParse(`https://${label}.é`)))
    return 'an xn-- label is not the Punycode of an international label';
  // URL parsers read "1.2.3" and "0x7f" as addresses.
  if (URL.parse(`https://${base}`)?.hostname !== base.toLowerCase()) return 'it ends in a number';
  return undefined;
}

export function hostFlaw(host: string): string | undefined {
  return host.startsWith('*') ? 'a wildcard is not allowed here' : dnsFlaw(host);
}

/** The trust domain of a SPIFFE ID may have underscores. */
export function uriHostFlaw(host: string): string | undefined {
  return hostFlaw(host.replaceAll('_', 'z'));
}

export function mailboxFlaw(mailbox: string): string | undefined {
  const [local = '', domain, extra] = mailbox.split('@');
  if (domain === undefined || extra !== undefined) return 'it needs exactly one "@"';
  if (local.length > 64 || mailbox.length > 254) return 'it has at most 254 characters, 64 before the "@"';
  if (!LOCAL_PART.test(local)) return 'the part before the "@" must be unquoted ASCII words joined by dots';
  return hostFlaw(domain);
}

export function uriFlaw(uri: string): string | undefined {
  if (uri.length > MAX_URI_LENGTH) return `it has at most ${MAX_URI_LENGTH} characters`;
  const [, scheme, authority, rest = ''] = URI.exec(uri) ?? [];
  if (!scheme || (authority === undefined && rest === '')) return 'it needs a scheme and something after it';
  if (!URI_REST.test(rest) || rest.split('#').length > 2)
    return 'it has a character that must be percent-encoded';
  // A reader that resolves "/team-a/../team-b" sees another identity than a policy that does not.
  if (/^[^?#]*\/(?:\.|%2e){1,2}(?:[/?#]|$)/i.test(rest)) return 'its path has a "." or ".." segment';
  // URL parsers find a host in "https:example.com", where name constraints find none.
  if (authority === undefined) return URL.parse(uri)?.host ? 'its host must follow "//"' : undefined;
  if (authority.includes('@')) return 'it has a user name';
  const host = withoutPort(authority);
  const isAddress = /^\[.*:.*\]$/.test(host)
    ? canonicalIp(host.slice(1, -1))
    : !host.includes(':') && canonicalIp(host);
  return isAddress ? undefined : uriHostFlaw(host);
}

/** As written, with any user name: no subtree matches that. */
export function hostOfUri(uri: string): string | undefined {
  const authority = URI.exec(uri)?.[2];
  return authority && withoutPort(authority);
}

/** RFC 5280 §7.2, §7.4 and §7.5: case counts only in a local part, and after the host of a URI. */
export function foldCase({ type, value }: GeneralName): string {
  if (type === 'email') return value.replace(/@[^@]*$/, lowerAscii);
  return type === 'uri' ? value.replace(/^[^:/?#]*:(?:\/\/[^/?#]*)?/, lowerAscii) : lowerAscii(value);
}

/** Unicode would also fold the Kelvin sign to "k". */
function lowerAscii(text: string): string {
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

function withoutPort(authority: string): string {
  return authority.replace(/:\d{1,5}$/, '');
}
