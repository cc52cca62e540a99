import { addressMatcher } from '@rootline/platform';
import { parseIp } from '@rootline/x509';

// NAT64 (RFC 6052 §2.1) and its stateless forerunner (RFC 2765 §2.1).
const isTranslated = addressMatcher('64:ff9b::/96', '::ffff:0:0:0/96');
const isLocalNat64 = addressMatcher('64:ff9b:1::/48');
const is6to4 = addressMatcher('2002::/16');
const isTeredo = addressMatcher('2001::/32');

/** The IPv4 addresses to which a translator or tunnel might carry a connection to this IPv6 address. */
export function embeddedIpv4(address: string): string[] {
  const bytes = parseIp(address);
  if (bytes?.length !== 16) return [];
  const at = (...offsets: number[]): string => offsets.map((offset) => bytes[offset]).join('.');
  const last = at(12, 13, 14, 15);

  if (isTranslated(address)) return [last];
  if (isLocalNat64(address)) {
    // RFC 8215 leaves the prefix length to the network, so each layout of RFC 6052 §2.2 counts.
    // One that starts with zero has read the padding of another.
    const readings = [at(6, 7, 9, 10), at(7, 9, 10, 11), at(9, 10, 11, 12), last];
    const plausible = readings.filter((reading) => !reading.startsWith('0.'));
    return plausible.length > 0 ? plausible : readings;
  }
  // RFC 4380 §4: the server, and the client with its bits inverted.
  if (isTeredo(address))
    return [at(4, 5, 6, 7), Array.from(bytes.slice(12), (byte) => byte ^ 0xff).join('.')];
  // RFC 3056 §2, and RFC 5214 §6.1: an ISATAP interface identifier may follow any prefix.
  const isIsatap = /^[0-3]\.0\.94\.254$/.test(at(8, 9, 10, 11));
  return [...(is6to4(address) ? [at(2, 3, 4, 5)] : []), ...(isIsatap ? [last] : [])];
}
