import {
  type Attestation,
  type Challenge,
  tpmCertificateOf,
  verifyDeviceAttestation,
} from '@rootline/attestation';
import type { PublicKey } from '@rootline/crypto';
import { hasKind, PkiError } from '@rootline/errors';
import { type Certificate, parseCertificate } from '@rootline/x509';
import type { Evidence } from '../admission/evidence.ts';
import { type Held, recognize } from '../certificates/issue.ts';
import type { Registrar } from '../registrar.ts';
import { type TpmClaims, tpmEvidence } from '../tpm/evidence.ts';
import { trustFor } from './trust.ts';

export interface Attested {
  readonly evidence: Evidence;
  readonly key: PublicKey;
  /** Set if the statement rests on a certificate of that device. */
  readonly deviceId?: string;
}

async function ownAttestationKey(
  registrar: Registrar,
  attObj: Uint8Array,
): Promise<(Held & { certificate: Certificate }) | undefined> {
  const der = tpmCertificateOf(attObj);
  const certificate = der && (await Promise.try(parseCertificate, der).catch(() => undefined));
  if (!certificate) return undefined;
  const held = await recognize(registrar, certificate).catch((error: unknown) => {
    if (!hasKind(error, 'unauthenticated')) throw error;
    throw new PkiError(
      'ATTESTATION_UNTRUSTED',
      error.message.replace('client certificate', 'AK certificate'),
    );
  });
  if (held && held.purpose !== 'ak')
    throw new PkiError('ATTESTATION_UNTRUSTED', `the certificate's purpose is ${held.purpose}, and not ak`);
  return held && { ...held, certificate };
}

function evidenceOf({
  fmt: format,
  type: attestationType,
  identifiers,
  claims,
  serial,
  diceRootId,
}: Attestation): Evidence {
  const keys = diceRootId ? { diceRootId } : serial ? { serial } : {};
  return { format, attestationType, identifiers, claims, keys, needsListing: Boolean(diceRootId) };
}

/** Our own AK certificates need no anchor: the CA knows each one, and whether it is revoked. */
export async function verifyStatement(
  registrar: Registrar,
  attObj: Uint8Array,
  challenge: Challenge,
  now: Date,
): Promise<Attested> {
  const own = await ownAttestationKey(registrar, attObj);
  const trust = own ? { anchors: { tpm: [own.certificate] } } : await trustFor(registrar.trust, attObj);
  const attestation = await verifyDeviceAttestation(attObj, challenge, trust, now, registrar.verifiers);
  const { key } = attestation;
  return own
    ? { key, deviceId: own.deviceId, evidence: tpmEvidence(own.claims as TpmClaims) }
    : { key, evidence: evidenceOf(attestation) };
}
