import {
  concatBytes,
  constructedTag,
  Tag,
  utf8,
  writeBoolean,
  writeElement,
  writeOctetString,
  writeSequence,
  writeUnsigned,
} from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { COSE_NUMBERS, sha256, type Signer } from '@rootline/crypto';
import type { Certificate } from '@rootline/x509';
import { ANDROID_TAGS, KEY_DESCRIPTION } from '../android/key-description.ts';
import type { Challenge } from '../attestation.ts';
import { APPLE_OIDS } from '../formats/apple.ts';
import { STEP_OIDS } from '../formats/step.ts';
import { COMMON_NAME, type Draft, type Extensions, TestAuthority } from './authority.ts';

export interface Subject extends Draft {
  readonly key: Signer;
  readonly challenge: Challenge;
  /** For `step`, digits make a YubiKey's serial, and anything else a device ID. */
  readonly serial?: string | undefined;
  /** In place of the vendor's own CA. */
  readonly issuer?: TestAuthority;
}

type Authorizations = Partial<Record<keyof typeof ANDROID_TAGS, Uint8Array | undefined>>;

export interface AndroidClaims {
  readonly serial?: string | undefined;
  readonly deviceLocked?: boolean;
  /** Such as 150000. */
  readonly osVersion?: number;
  readonly osPatchLevel?: number;
  readonly securityLevel?: number;
  /** DER values that go into the lists, or replace the usual ones. */
  readonly hardware?: Authorizations;
  readonly software?: Authorizations;
}

/** Each method gives an `attObj`. Its `extensions` replace the usual ones, so that a test can spoil one. */
export interface TestVendor {
  readonly root: Certificate;
  readonly ca: TestAuthority;
  apple(subject: Subject & Partial<Record<'udid' | 'osVersion' | 'secureBoot', string>>): Promise<Uint8Array>;
  step(subject: Subject & { readonly firmwareVersion?: string }): Promise<Uint8Array>;
  androidKey(subject: Subject & AndroidClaims): Promise<Uint8Array>;
}

const RS256 = -257;

export const coseAlgorithmOf = ({ publicKey }: Signer): number => COSE_NUMBERS[publicKey.algorithm] ?? RS256;

const optional = (text: string | undefined): Uint8Array | undefined =>
  text === undefined ? undefined : utf8(text);
const enumerated = (value: number): Uint8Array => writeElement(Tag.enumerated, Uint8Array.of(value));

function writeAuthorizations(list: Authorizations): Uint8Array {
  const entries = Object.entries(ANDROID_TAGS).map(([name, tag]) => {
    const value = list[name as keyof Authorizations];
    const identifier = tag < 31 ? [constructedTag(tag)] : [constructedTag(31), 0x80 | (tag >> 7), tag & 0x7f];
    return value && concatBytes(new Uint8Array(identifier), writeElement(0, value).subarray(1));
  });
  return writeSequence(...entries);
}

export function writeKeyDescription(challenge: Uint8Array, claims: AndroidClaims = {}): Uint8Array {
  const {
    serial,
    deviceLocked = true,
    osVersion = 150000,
    osPatchLevel = 202601,
    securityLevel = 1,
  } = claims;
  const hash = writeOctetString(new Uint8Array(32));
  const version = [writeUnsigned(300), enumerated(securityLevel)];
  return writeSequence(
    ...version,
    ...version,
    writeOctetString(challenge),
    writeOctetString(new Uint8Array()),
    writeAuthorizations(claims.software ?? {}),
    writeAuthorizations({
      purpose: writeElement(Tag.set, writeUnsigned(2)),
      origin: writeUnsigned(0),
      rootOfTrust: writeSequence(hash, writeBoolean(deviceLocked), enumerated(deviceLocked ? 0 : 2), hash),
      osVersion: writeUnsigned(osVersion),
      osPatchLevel: writeUnsigned(osPatchLevel),
      serial: serial === undefined ? undefined : writeOctetString(utf8(serial)),
      ...claims.hardware,
    }),
  );
}

function stepSerial(serial: string | undefined): Extensions {
  if (serial === undefined) return {};
  if (/^[1-9]\d{0,9}$/.test(serial)) return { [STEP_OIDS.serial]: writeUnsigned(Number(serial)) };
  return { [STEP_OIDS.deviceId]: writeSequence(writeElement(Tag.utf8String, utf8(serial))) };
}

export async function testVendor(name = 'Test vendor'): Promise<TestVendor> {
  const ca = await (await TestAuthority.create(`${name} root`)).subordinate(`${name} CA`);
  const x5cOf = (subject: Subject, extensions: Extensions): Promise<Uint8Array[]> =>
    (subject.issuer ?? ca).x5c(subject.key.publicKey.spki, {
      subject: { [COMMON_NAME]: 'Attested key' },
      ...subject,
      extensions: { ...extensions, ...subject.extensions },
    });
  const signatureOf = ({ key, challenge }: Subject): Promise<Uint8Array> =>
    key.sign(utf8(challenge.keyAuthorization));
  return {
    root: ca.root,
    ca,
    async apple(subject) {
      const x5c = await x5cOf(subject, {
        [APPLE_OIDS.serial]: optional(subject.serial),
        [APPLE_OIDS.udid]: optional(subject.udid),
        [APPLE_OIDS.osVersion]: optional(subject.osVersion),
        [APPLE_OIDS.secureBoot]: optional(subject.secureBoot),
        [APPLE_OIDS.freshness]: sha256(utf8(subject.challenge.token)),
      });
      return encodeCbor({ fmt: 'apple', attStmt: { x5c } });
    },
    async step(subject) {
      const x5c = await x5cOf(subject, {
        ...stepSerial(subject.serial),
        [STEP_OIDS.firmware]: Uint8Array.from((subject.firmwareVersion ?? '5.7.4').split('.'), Number),
        [STEP_OIDS.policy]: Uint8Array.of(2, 1),
      });
      const sig = encodeCbor(await signatureOf(subject));
      return encodeCbor({ fmt: 'step', attStmt: { alg: coseAlgorithmOf(subject.key), sig, x5c } });
    },
    async androidKey(subject) {
      const description = writeKeyDescription(utf8(subject.challenge.keyAuthorization), subject);
      const x5c = await x5cOf(subject, { [KEY_DESCRIPTION]: description });
      const sig = await signatureOf(subject);
      return encodeCbor({ fmt: 'android-key', attStmt: { alg: coseAlgorithmOf(subject.key), sig, x5c } });
    },
  };
}
