import { checkChainOfKey } from '@rootline/acme-client';
import { bytesEqual } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import {
  canonicalIp,
  type Certificate,
  type CertificateRequest,
  quoteName,
  readDeviceNames,
} from '@rootline/x509';
import { isHostName } from '../authorizations/authorization.ts';
import { isForDevice, type Order } from '../orders/order.ts';
import { certificateIdOf, parseCertificateId } from '../renewal/certificate-id.ts';
import type { Chain } from './certificates.ts';

type Ordered = Pick<Order, 'identifiers' | 'notBefore' | 'notAfter'>;

const MAX_CLOCK_SKEW_MS = 3_600_000;
const HOST_LIKE = /^[\w*-]+(\.[\w-]+)+\.?$/;

const flaw = (text: string): PkiError => new PkiError('ISSUER_ANSWER_INVALID', text);
const keyOf = ({ type, value }: { type: string; value: string }): string =>
  `${type}:${type === 'dns' ? value.toLowerCase() : value}`;
const secondOf = (time: Date): number => Math.floor(time.getTime() / 1000);

function assertNames(leaf: Certificate, order: Ordered): void {
  const devices = readDeviceNames(leaf.extensions).filter((name) => name !== null);
  if (leaf.unsupportedNames.length > devices.length)
    throw flaw('it has a name of a type that cannot be ordered');
  const ordered = new Set(order.identifiers.map(keyOf));
  const certified = new Set([...leaf.names, ...devices].map(keyOf));
  const [extra] = certified.difference(ordered);
  if (extra) throw flaw(`it has the name ${quoteName(extra)}, which was not ordered`);
  // draft-ietf-acme-device-attest lets a CA leave a device's identifiers out, for privacy.
  const [missing] = isForDevice(order) ? [] : ordered.difference(certified);
  if (missing) throw flaw(`it lacks the name ${quoteName(missing)}`);

  // Some clients still take a common name for a host. An attestation proves none, however the identifier is spelt.
  const values = order.identifiers.filter(isHostName).map(({ value }) => value.toLowerCase());
  const host = leaf.subject.commonNames
    .map((name) => canonicalIp(name) ?? name.toLowerCase())
    .find((name) => (HOST_LIKE.test(name) || canonicalIp(name)) && !values.includes(name));
  if (host) throw flaw(`it has the common name ${quoteName(host)}, which was not ordered`);
}

/** Accepts an issuer's answer only as a chain for this order and this request's key. It knows no root. */
export function checkIssued(
  answer: Uint8Array,
  order: Ordered,
  request: CertificateRequest,
  now: Date,
): Chain {
  const { chain } = checkChainOfKey(answer, request.spki, [], now);
  const [leaf] = chain;
  // certbot cannot store a leaf alone.
  if (chain.length < 2) throw flaw('it comes without its issuer');
  if (leaf.altSpki && !bytesEqual(leaf.altSpki, request.altPublicKey?.spki ?? new Uint8Array()))
    throw flaw('it certifies another alternative key');
  assertNames(leaf, order);
  // RFC 8555 §7.4: a server must not issue with other contents than those requested.
  for (const end of ['notBefore', 'notAfter'] as const) {
    if (order[end] && secondOf(order[end]) !== secondOf(leaf[end]))
      throw flaw(`its ${end} is not the ordered one`);
  }
  if (!order.notBefore && leaf.notBefore.getTime() > now.getTime() + MAX_CLOCK_SKEW_MS)
    throw flaw('it is not valid yet');
  if (!leaf.authorityKeyId) throw flaw('it has no authority key identifier, which renewal information needs');
  const id = certificateIdOf(leaf);
  if (certificateIdOf(parseCertificateId(id)) !== id) throw flaw('its serial number is negative');
  return chain;
}
