// WebAuthn §8.4, and the rules of Google's own verifier.
import { readSmallInteger, utf8 } from '@rootline/codec';
import type { Certificate } from '@rootline/x509';
import { androidClaims, isHardware, textOf } from '../android/claims.ts';
import { KEY_DESCRIPTION, purposesOf, readKeyDescription } from '../android/key-description.ts';
import { assertNoneRevoked } from '../android/revocations.ts';
import type { Trust } from '../attestation.ts';
import { attributesOf, extensionOf, unfitCertificate } from '../certificates.ts';
import { type Excuse, NO_END, NO_START, verifyChain } from '../chain.ts';
import { namesFor } from '../claims.ts';
import { refusal } from '../refusals.ts';
import { assertSigned } from '../signatures.ts';
import type { KeyEvidence, X5c } from '../statement.ts';
import { assertBound, assertIsCredentialKey, type DeviceFormat, type WebAuthnFormat } from './format.ts';

const SERIAL_NUMBER = '2.5.4.5';
const GENERATED = 0;
const SIGN = 2;

/**
 * The leaf's dates are the app's choice, and the root is reissued with the same key. Keys put in at the factory cannot
 * be renewed, and some of their certificates deny being a CA's. Remotely provisioned chains are excused neither.
 */
function excuse(path: readonly Certificate[], link: number): Excuse {
  const belowRoot = path[Math.max(1, path.length - 2)];
  const isFactory = belowRoot && attributesOf(belowRoot.subject.der).has(SERIAL_NUMBER);
  return {
    ...((link === 0 || link === path.length - 1) && { ...NO_START, ...NO_END }),
    ...(isFactory && NO_END),
    ...(isFactory && link === 1 && { isCa: true, keyUsage: undefined }),
  };
}

export function verifyAndroidChain(
  x5c: X5c,
  { challenge, needsHardware }: { challenge: Uint8Array; needsHardware: boolean },
  trust: Trust,
  now: Date,
): KeyEvidence {
  const [leaf] = x5c;
  const extension = extensionOf(leaf, KEY_DESCRIPTION);
  if (!extension) throw unfitCertificate('has no key description');
  const description = readKeyDescription(extension);
  assertBound(description.challenge, challenge);
  const chain = verifyChain(x5c, { anchors: 'android-key', excuse }, trust, now);
  if (chain.slice(1).some((issuer) => extensionOf(issuer, KEY_DESCRIPTION)))
    throw unfitCertificate('was signed by an attested key, which an app can make sign anything');
  assertNoneRevoked([...x5c, ...chain], trust.androidRevoked);

  const { software, hardware } = description;
  if (needsHardware && !isHardware(description))
    throw refusal('KEY_UNFIT', 'the key is kept by software, and not by a TEE or StrongBox');
  if (software.allApplications ?? hardware.allApplications)
    throw refusal('KEY_UNFIT', 'every application may use the key');
  const list = needsHardware ? hardware : { ...software, ...hardware };
  if (!list.origin || readSmallInteger(list.origin) !== GENERATED)
    throw refusal('KEY_UNFIT', 'the origin of the key is not attested as generated on the device');
  if (!purposesOf(list).includes(SIGN))
    throw refusal('KEY_UNFIT', 'signing is not an attested purpose of the key');

  const serial = isHardware(description) ? textOf(hardware.serial) : undefined;
  const identifiers = namesFor('permanent-identifier', serial);
  return {
    type: 'basic',
    key: leaf.publicKey,
    identifiers,
    serial,
    claims: androidClaims(description),
    chain,
  };
}

export const androidDevice: DeviceFormat = (statement, { keyAuthorization }, trust, now) => {
  const x5c = statement.x5c();
  const challenge = utf8(keyAuthorization);
  assertSigned(x5c[0].publicKey, statement.alg(), challenge, statement.bytes('sig'));
  return verifyAndroidChain(x5c, { challenge, needsHardware: true }, trust, now);
};

export const androidWebAuthn: WebAuthnFormat = (statement, ceremony, trust, now) => {
  const x5c = statement.x5c();
  assertSigned(x5c[0].publicKey, statement.alg(), ceremony.signed, statement.bytes('sig'));
  assertIsCredentialKey(x5c[0].publicKey, ceremony);
  return verifyAndroidChain(x5c, { challenge: ceremony.clientDataHash, needsHardware: false }, trust, now);
};
