import { toHex } from '@rootline/codec';
import type { IssuedCertificate } from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { codeOf, PkiError } from '@rootline/errors';
import { acceptRequest, parseCertificate, readRequest } from '@rootline/x509';
import { admit } from '../admission/admit.ts';
import { NO_EVIDENCE } from '../admission/evidence.ts';
import { issueTo, recognize } from '../certificates/issue.ts';
import { newId } from '../ids.ts';
import type { Registrar } from '../registrar.ts';

const UNATTESTED = { evidence: NO_EVIDENCE, purpose: 'unattested' } as const;

/** Refusals that come before anything is signed. */
const HARMLESS = ['KEY_TYPE_FORBIDDEN', 'KEY_COMPROMISED', 'NAME_FORBIDDEN', 'NAME_CONSTRAINT_VIOLATED'];

/** Nothing but the key is taken from a CSR. */
function keyOf(file: Uint8Array): Uint8Array {
  const { spki, altPublicKey } = acceptRequest(readRequest(file));
  if (altPublicKey)
    throw new PkiError('CSR_REFUSED', "a device's certificate has no alternative key; use a composite key");
  return spki;
}

/** The same token with the same key gives the same certificate. */
export async function enrollByToken(
  registrar: Registrar,
  token: string,
  csr: Uint8Array,
): Promise<IssuedCertificate> {
  const { tickets } = registrar;
  const spki = keyOf(csr);
  const redeemer = toHex(sha256(spki));
  const ticket = await tickets.usable('token', token, redeemer, new Date());
  const device = await admit(registrar, {
    ...{ evidence: NO_EVIDENCE, deviceId: ticket.deviceId, isInvited: true },
    alongside: (transaction, { id }) => tickets.redeem(transaction, ticket, redeemer, id),
  });
  try {
    return await issueTo(registrar, {
      ...UNATTESTED,
      idempotencyKey: `ticket:${ticket.id}:${redeemer}`,
      device,
      spki,
    });
  } catch (error) {
    // An earlier redemption may have had its certificate.
    if (ticket.redeemedBy === null && HARMLESS.includes(codeOf(error) ?? ''))
      await tickets.giveBack(ticket, redeemer);
    throw error;
  }
}

/** `presented` is a certificate whose key TLS has proved. */
export async function renewByCertificate(
  registrar: Registrar,
  presented: Uint8Array,
  csr: Uint8Array,
): Promise<IssuedCertificate> {
  // TLS may have asked for the certificate on the API's behalf.
  if (registrar.context.config.deviceRenewal === 'off')
    throw new PkiError('DEVICE_DENIED', 'renewal by certificate is turned off; use a new token');
  const certificate = await Promise.try(parseCertificate, presented).catch(() => undefined);
  const held = certificate && (await recognize(registrar, certificate));
  if (!held)
    throw new PkiError(
      'CLIENT_CERTIFICATE_INVALID',
      'the client certificate is not one that a device was given',
    );
  if (held.purpose !== 'unattested')
    throw new PkiError('DEVICE_MUST_ATTEST', 'an attested certificate is renewed by attesting again');
  const spki = keyOf(csr);
  const device = await admit(registrar, { evidence: NO_EVIDENCE, deviceId: held.deviceId });
  return issueTo(registrar, { ...UNATTESTED, idempotencyKey: newId(), device, spki });
}
