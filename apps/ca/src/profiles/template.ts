import { DEVICE_URI_PREFIX } from '@rootline/contracts';
import type { PublicKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { SIGNER_URI_PREFIX } from '@rootline/signatures/signer';
import {
  assertWithinConstraints,
  type CertificateTemplate,
  encodeName,
  type GeneralName,
  normalizeNames,
} from '@rootline/x509';
import { ancestry, endOf, type Issuer } from '../issuers/issuer.ts';
import { NO_SCTS_WITH_ALT_SIGNATURES, type Profile, SIGNING_PROFILE } from './profiles.ts';
import { chosenValidity, type Period } from './validity.ts';

export interface SubjectKeys {
  readonly publicKey: PublicKey;
  readonly altPublicKey?: PublicKey | undefined;
}

/** All that a requester has a say in. Possession of the keys and control of the names are proved already. */
export interface Subject extends SubjectKeys {
  readonly names: readonly GeneralName[];
  readonly commonName?: string | undefined;
  /** At most the profile's. */
  readonly lifetimeMs?: number | undefined;
  readonly period?: Period | undefined;
  /** What the CA itself says of a device. Its names come before `names`, which may then be empty. */
  readonly device?: DeviceContent | undefined;
}

export type Content = Omit<CertificateTemplate, 'serial' | 'issuer' | 'spki' | 'altSpki'>;

export type DeviceContent = Required<Pick<Content, 'subject' | 'names'>> &
  Partial<Pick<Content, 'encodedNames' | 'policies' | 'keyUsage' | 'extendedKeyUsage'>>;

// RFC 5280, appendix A: ub-common-name.
export const MAX_COMMON_NAME = 64;

/** The requested common name if it is one of the names, else the first DNS name that fits. */
function distinguishedNameOf(names: readonly GeneralName[], commonName: string | undefined): Uint8Array {
  const fitting = names.filter(({ type, value }) => type === 'dns' && value.length <= MAX_COMMON_NAME);
  const chosen = fitting.find(({ value }) => value === commonName?.toLowerCase()) ?? fitting[0];
  return encodeName({ commonName: chosen?.value });
}

export function assertNamesAllowed(
  profile: Profile,
  issuer: Issuer,
  names: readonly GeneralName[],
  subject = distinguishedNameOf(names, undefined),
): void {
  profile.assertNames(names);
  // Whoever checks a raw signature by its certificate has nothing else to know a team's key by.
  const hasUriUnder = (prefix: string): boolean =>
    names.some(({ type, value }) => type === 'uri' && value.toLowerCase().startsWith(prefix));
  if (profile.name !== SIGNING_PROFILE && hasUriUnder(SIGNER_URI_PREFIX))
    throw new PkiError('NAME_FORBIDDEN', `only the signing service's keys are named ${SIGNER_URI_PREFIX}...`);
  if (hasUriUnder(DEVICE_URI_PREFIX))
    throw new PkiError('NAME_FORBIDDEN', `only enrollment gives the names ${DEVICE_URI_PREFIX}...`);
  for (const { certificate } of ancestry(issuer)) assertWithinConstraints(names, certificate, subject);
}

export function assertKeyTypes(profile: Profile, algorithms: readonly (string | null | undefined)[]): void {
  for (const algorithm of algorithms) {
    if (algorithm && profile.keyTypes && !profile.keyTypes.includes(algorithm)) {
      throw new PkiError(
        'KEY_TYPE_FORBIDDEN',
        `the profile ${profile.name} allows ${profile.keyTypes.join(', ')} keys, and not ${algorithm}`,
      );
    }
  }
}

function assertAllowed(
  profile: Profile,
  { publicKey, altPublicKey, lifetimeMs = profile.lifetimeMs }: Subject,
): void {
  assertKeyTypes(profile, [publicKey.algorithm, altPublicKey?.algorithm]);
  if (!(lifetimeMs >= 1000 && lifetimeMs <= profile.lifetimeMs)) {
    throw new PkiError(
      'LIFETIME_FORBIDDEN',
      `the profile ${profile.name} allows a lifetime of 1 to ${profile.lifetimeMs / 1000} s`,
    );
  }
}

/** Applies the profile, which decides the content. No extension ever comes from a request. */
export function leafContent(profile: Profile, issuer: Issuer, subject: Subject, now: Date): Content {
  // The rules compare spellings, so they do not rely on a front end having chosen the right one.
  const { device } = subject;
  const names = device && subject.names.length === 0 ? [] : normalizeNames(subject.names);
  const distinguishedName = device?.subject ?? distinguishedNameOf(names, subject.commonName);
  assertNamesAllowed(profile, issuer, names, distinguishedName);
  if (device)
    for (const { certificate } of ancestry(issuer)) assertWithinConstraints(device.names, certificate);
  assertAllowed(profile, subject);
  if (profile.embedsScts && issuer.identity.altAlgorithm)
    throw new PkiError(
      'ISSUER_UNUSABLE',
      `the profile ${profile.name} is of no use: ${NO_SCTS_WITH_ALT_SIGNATURES}`,
    );
  // RFC 9881 §5 and RFC 8813 §3 forbid keyEncipherment for ML-DSA and ECDSA keys.
  const enciphers =
    subject.publicKey.algorithm === 'rsa' &&
    profile.usages.some((usage) => usage === 'serverAuth' || usage === 'emailProtection');
  return {
    subject: distinguishedName,
    keyUsage: enciphers ? ['digitalSignature', 'keyEncipherment'] : ['digitalSignature'],
    extendedKeyUsage: profile.usages,
    ...device,
    names: [...(device?.names ?? []), ...names],
    ...chosenValidity(subject.period ?? {}, subject.lifetimeMs ?? profile.lifetimeMs, endOf(issuer), now),
  };
}
