import { type DerElement, DerFields, expectTag, itemsOf, readDer, readUnsigned, Tag } from '@rootline/codec';
import type { Claims } from '../attestation.ts';
import { exactText, type RawClaims, toClaims } from '../claims.ts';
import { unlessRefused } from '../refusals.ts';
import {
  type AuthorizationList,
  type KeyDescription,
  purposesOf,
  readEnumerated,
} from './key-description.ts';

const SECURITY_LEVELS = ['software', 'tee', 'strongbox'];
const BOOT_STATES = ['verified', 'self-signed', 'unverified', 'failed'];
const MAX_PACKAGES = 16;

export const isHardware = ({ securityLevel }: KeyDescription): boolean =>
  securityLevel === 1 || securityLevel === 2;

const octets = (element: DerElement): Uint8Array => expectTag(element, Tag.octetString).content;

export const textOf = (element: DerElement | undefined): string | undefined =>
  element && exactText(octets(element));

/** Makers get these wrong. A claim that is left out satisfies no rule, so the statement need not fail. */
function numberOf(element: DerElement | undefined): number | undefined {
  const value =
    element && unlessRefused(() => readUnsigned(element).reduce((sum, byte) => sum * 256 + byte, 0));
  return Number.isSafeInteger(value) ? value : undefined;
}

/** 140000 is 14.0.0. */
const dotted = (version: number): string =>
  [version / 10_000, (version / 100) % 100, version % 100].map(Math.floor).join('.');

function rootOfTrust(element: DerElement): RawClaims {
  const fields = new DerFields(element);
  return {
    verifiedBootKey: octets(fields.next()),
    // Some devices write true as 01.
    deviceLocked: fields.next(Tag.boolean).content.some(Boolean),
    verifiedBootState: BOOT_STATES[readEnumerated(fields.next())],
    verifiedBootHash: fields.optional(Tag.octetString)?.content,
  };
}

function application(element: DerElement): RawClaims {
  const fields = new DerFields(readDer(octets(element)));
  const next = (): readonly DerElement[] => itemsOf(fields.next(), Tag.set).slice(0, MAX_PACKAGES);
  return {
    packages: next().flatMap((one) => textOf(new DerFields(one).next()) ?? []),
    signingCertificates: next().map(octets),
  };
}

function claimsOf(list: AuthorizationList): RawClaims {
  const { applicationId } = list;
  const osVersion = numberOf(list.osVersion);
  const each = (
    names: (keyof AuthorizationList)[],
    read: (element: DerElement) => RawClaims[string],
  ): RawClaims => Object.fromEntries(names.map((name) => [name, list[name] && read(list[name])]));
  return {
    ...(list.rootOfTrust && rootOfTrust(list.rootOfTrust)),
    osVersion: osVersion === undefined ? undefined : dotted(osVersion),
    ...each(['osPatchLevel', 'vendorPatchLevel', 'bootPatchLevel'], numberOf),
    ...each(['brand', 'device', 'product', 'manufacturer', 'model', 'imei', 'secondImei', 'meid'], textOf),
    purposes: list.purpose && purposesOf(list),
    ...each(['keySize', 'userAuthType', 'authTimeout', 'createdAt'], numberOf),
    ...each(
      ['noAuthRequired', 'userPresence', 'confirmation', 'unlockedDevice', 'rollbackResistance'],
      () => true,
    ),
    ...each(['moduleHash'], octets),
    ...(applicationId && unlessRefused(() => application(applicationId))),
  };
}

/** If software made the attestation, its "hardware" list is that software's word too. */
export function androidClaims(description: KeyDescription): Claims {
  const { version, securityLevel, keyMintVersion, software, hardware } = description;
  return toClaims({
    securityLevel: SECURITY_LEVELS[securityLevel],
    attestationVersion: version,
    keyMintVersion,
    ...(isHardware(description) && claimsOf(hardware)),
    softwareEnforced: claimsOf(isHardware(description) ? software : { ...software, ...hardware }),
  });
}
