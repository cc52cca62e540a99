// The KeyDescription of Android's key attestation.
import {
  constructedTag,
  DER_LIMITS,
  type DerElement,
  DerFields,
  expectTag,
  itemsOf,
  iterateDer,
  malformedDer,
  onlyChildOf,
  readDer,
  readSmallInteger,
  Tag,
} from '@rootline/codec';

export const KEY_DESCRIPTION = '1.3.6.1.4.1.11129.2.1.17';

export const ANDROID_TAGS = {
  purpose: 1,
  keySize: 3,
  rollbackResistance: 303,
  noAuthRequired: 503,
  userAuthType: 504,
  authTimeout: 505,
  userPresence: 507,
  confirmation: 508,
  unlockedDevice: 509,
  allApplications: 600,
  createdAt: 701,
  origin: 702,
  rootOfTrust: 704,
  osVersion: 705,
  osPatchLevel: 706,
  applicationId: 709,
  brand: 710,
  device: 711,
  product: 712,
  serial: 713,
  imei: 714,
  meid: 715,
  manufacturer: 716,
  model: 717,
  vendorPatchLevel: 718,
  bootPatchLevel: 719,
  secondImei: 723,
  moduleHash: 724,
};

export type AuthorizationList = Partial<Record<keyof typeof ANDROID_TAGS, DerElement>>;

export interface KeyDescription {
  readonly version: number;
  /** The lower of the levels of the attestation and of the key: 0 for software, 1 for a TEE and 2 for StrongBox. */
  readonly securityLevel: number;
  readonly keyMintVersion: number;
  readonly challenge: Uint8Array;
  readonly software: AuthorizationList;
  readonly hardware: AuthorizationList;
}

const NAMES = new Map(
  Object.entries(ANDROID_TAGS).map(([name, tag]) => [tag, name as keyof AuthorizationList]),
);
const LONG_TAG = constructedTag(0x1f);
const MAX_ENTRIES = 256;

export function readEnumerated(element: DerElement): number {
  return readSmallInteger({ ...expectTag(element, Tag.enumerated), tag: Tag.integer });
}

export function readKeyDescription(value: Uint8Array): KeyDescription {
  const fields = new DerFields(readDer(value, { ...DER_LIMITS, levels: 2 }));
  const version = readSmallInteger(fields.next());
  const attestationLevel = readEnumerated(fields.next());
  const keyMintVersion = readSmallInteger(fields.next());
  const securityLevel = Math.min(attestationLevel, readEnumerated(fields.next()));
  const challenge = fields.next(Tag.octetString).content;
  fields.next(Tag.octetString); // uniqueId
  const software = readList(fields.next(Tag.sequence).content);
  const hardware = readList(fields.next(Tag.sequence).content);
  return { version, securityLevel, keyMintVersion, challenge, software, hardware };
}

/** Tags above 30 take several bytes, which the DER reader refuses; so each is read here, and replaced in a copy. */
function readList(content: Uint8Array): AuthorizationList {
  const bytes = content.slice();
  const list: AuthorizationList = {};
  for (let at = 0, entries = 0; at < bytes.length; entries++) {
    if (entries === MAX_ENTRIES) throw malformedDer(`an authorization list exceeds ${MAX_ENTRIES} entries`);
    const first = bytes[at] ?? 0;
    if (first < constructedTag(0) || first > LONG_TAG)
      throw malformedDer('an authorization has no explicit tag');
    let tag = first & 0x1f;
    if (first === LONG_TAG) {
      tag = 0;
      do tag = tag * 128 + ((bytes[++at] ?? 0) & 0x7f);
      while ((bytes[at] ?? 0) & 0x80);
    }
    bytes[at] = constructedTag(0);
    const [entry] = iterateDer(bytes.subarray(at));
    if (!entry) throw malformedDer('an authorization list is cut short');
    at += entry.raw.length;
    const name = NAMES.get(tag);
    if (name && list[name]) throw malformedDer(`an authorization list has the tag ${tag} twice`);
    if (name) list[name] = onlyChildOf(entry);
  }
  return list;
}

export function purposesOf({ purpose }: AuthorizationList): number[] {
  return purpose ? itemsOf(purpose, Tag.set).map(readSmallInteger) : [];
}
