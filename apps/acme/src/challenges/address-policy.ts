import { isIP, isIPv4 } from 'node:net';
import { PkiError } from '@rootline/errors';
import { addressMatcher, isLoopback } from '@rootline/platform';
import { embeddedIpv4 } from './embedded-ipv4.ts';

// Private ranges are where a private CA's subscribers live, so only what is never a subscriber is listed.
const FORBIDDEN: [reason: string, matches: (address: string) => boolean][] = [
  ['not a plain address', (address) => isIP(address) === 0 || address.includes('%')],
  ['link-local', addressMatcher('169.254.0.0/16', 'fe80::/10')],
  [
    'a cloud metadata address',
    addressMatcher(
      '100.100.100.200/32',
      '168.63.129.16/32',
      '192.0.0.192/32',
      'fd00:ec2::/32',
      'fd20:ce::254/128',
    ),
  ],
  // A connection to the unspecified address reaches this machine. ::/96 also holds the old IPv4-compatible form.
  ['not a host address', addressMatcher('0.0.0.0/8', '224.0.0.0/3', '::/96', 'ff00::/8')],
];

const MAPPED_PREFIX_LENGTH = 96;
const isIpv4OrMapped = addressMatcher('0.0.0.0/0');

export interface AddressPolicy {
  /** See `servesOnlyThisMachine`. */
  readonly allowLoopback: boolean;
  /** CIDR ranges. If there are any, an address must lie in one. They lift no denial. */
  readonly allowedRanges: readonly string[];
  readonly deniedRanges: readonly string[];
}

/** `::/0` holds the IPv4-mapped addresses, but whoever writes it means IPv6. */
function liesIn(ranges: readonly string[], address: string): boolean {
  const speaksOfIpv4 = (range: string): boolean => {
    const [network = '', prefix] = range.split('/');
    return isIPv4(network) || Number(prefix) >= MAPPED_PREFIX_LENGTH;
  };
  return addressMatcher(...(isIpv4OrMapped(address) ? ranges.filter(speaksOfIpv4) : ranges))(address);
}

function denialOf(address: string, { allowLoopback, deniedRanges }: AddressPolicy): string | undefined {
  if (!isLoopback(address)) {
    const reason = FORBIDDEN.find(([, matches]) => matches(address))?.[0];
    if (reason) return reason;
  } else if (!allowLoopback) {
    return 'loopback, which is validated only while Rootline itself listens on loopback under a local public URL';
  }
  return liesIn(deniedRanges, address) ? 'in a denied range' : undefined;
}

function objectionTo(address: string, policy: AddressPolicy): string | undefined {
  const denial = denialOf(address, policy);
  if (denial) return denial;
  for (const inner of embeddedIpv4(address)) {
    // Behind a gateway, loopback is the gateway's.
    const innerDenial = isLoopback(inner) ? 'loopback' : denialOf(inner, policy);
    if (innerDenial) return `a form of ${inner}, which is ${innerDenial}`;
  }
  const isAllowed = policy.allowedRanges.length === 0 || liesIn(policy.allowedRanges, address);
  return isAllowed ? undefined : 'outside the allowed ranges';
}

/** The addresses that validation may connect to. Applied after resolution, on every hop. */
export function permittedAddresses(
  host: string,
  addresses: readonly string[],
  policy: AddressPolicy,
): string[] {
  const permitted = addresses.filter((address) => objectionTo(address, policy) === undefined);
  const [first = ''] = addresses;
  if (permitted.length === 0) {
    const subject = host === first ? host : `${host} leads to ${first}, which`;
    throw new PkiError(
      'VALIDATION_ADDRESS_FORBIDDEN',
      `${subject} is ${objectionTo(first, policy) ?? 'forbidden'}`,
    );
  }
  return permitted;
}
