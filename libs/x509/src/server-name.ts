import { toHex } from '@rootline/codec';
import type { GeneralName } from './general-names.ts';
import { parseIp } from './ip.ts';

/** For tls-alpn-01. SNI cannot hold an address, so its reverse-lookup name stands in (RFC 8738 §6). */
export function serverNameOf({ type, value }: GeneralName): string {
  const address = type === 'ip' && parseIp(value);
  if (!address) return value;
  if (address.length === 4) return `${address.toReversed().join('.')}.in-addr.arpa`;
  return `${toHex(address).split('').reverse().join('.')}.ip6.arpa`;
}
