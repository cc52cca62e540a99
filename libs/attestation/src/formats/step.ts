// The format of smallstep's client, for YubiKey PIV.
import { cborBytes, DerFields, readCbor, readString, readUnsigned, toHex, utf8 } from '@rootline/codec';
import type { Certificate } from '@rootline/x509';
import type { Trust } from '../attestation.ts';
import { extensionOf, readExtensionOf, unfitCertificate } from '../certificates.ts';
import { type Excuse, verifyChain } from '../chain.ts';
import { exactText, namesFor, toClaims } from '../claims.ts';
import { judging } from '../refusals.ts';
import { assertSigned } from '../signatures.ts';
import type { KeyEvidence, X5c } from '../statement.ts';
import type { DeviceFormat } from './format.ts';

export const STEP_OIDS = {
  firmware: '1.3.6.1.4.1.41482.3.3',
  serial: '1.3.6.1.4.1.41482.3.7',
  policy: '1.3.6.1.4.1.41482.3.8',
  formFactor: '1.3.6.1.4.1.41482.3.9',
  fips: '1.3.6.1.4.1.41482.3.10',
  cspn: '1.3.6.1.4.1.41482.3.11',
  deviceId: '1.3.6.1.4.1.37476.9000.64.4',
};
const BASIC_CONSTRAINTS = '2.5.29.19';
const PIN_POLICIES = [undefined, 'never', 'once', 'always'];
const TOUCH_POLICIES = [undefined, 'never', 'always', 'cached'];
const FIPS_BIT = 0x80;

/**
 * The device certificate of some YubiKey 4 lacks basicConstraints, under a root that allows no CA below it. Its name
 * tells it from a slot's certificate, whose key would sign anything.
 */
function excuse(path: readonly Certificate[], link: number): Excuse {
  const device = path[1];
  if (device?.subject.text !== 'CN=Yubico PIV Attestation' || extensionOf(device, BASIC_CONSTRAINTS))
    return {};
  if (link === 1) return { isCa: true };
  return link === 2 && path[link]?.pathLength === 0 ? { pathLength: 1 } : {};
}

function serialOf(leaf: Certificate): string | undefined {
  const text =
    readExtensionOf(leaf, STEP_OIDS.serial, (element) =>
      BigInt(`0x0${toHex(readUnsigned(element))}`).toString(),
    ) ?? readExtensionOf(leaf, STEP_OIDS.deviceId, (element) => readString(new DerFields(element).next()));
  return exactText(utf8(text ?? ''));
}

/** The chain alone, which may be of any age. */
export function verifyPivChain(x5c: X5c, trust: Trust, now: Date): KeyEvidence {
  const [leaf] = x5c;
  if (leaf.isCa) throw unfitCertificate("is a CA's");
  const chain = verifyChain(x5c, { anchors: 'step', excuse }, trust, now);
  const serial = serialOf(leaf);
  const [pin = 0, touch = 0] = extensionOf(leaf, STEP_OIDS.policy) ?? [];
  const [form] = extensionOf(leaf, STEP_OIDS.formFactor) ?? [];
  const isCertified = (oid: string): boolean => chain.slice(0, 2).some((one) => extensionOf(one, oid));
  const claims = toClaims({
    slot: /^YubiKey PIV Attestation (\w\w)$/.exec(leaf.subject.commonNames[0] ?? '')?.[1],
    firmwareVersion: extensionOf(leaf, STEP_OIDS.firmware)?.join('.'),
    pinPolicy: PIN_POLICIES[pin],
    touchPolicy: TOUCH_POLICIES[touch],
    formFactor: form === undefined ? undefined : form & ~FIPS_BIT,
    fips: Boolean((form ?? 0) & FIPS_BIT) || isCertified(STEP_OIDS.fips),
    cspn: isCertified(STEP_OIDS.cspn),
  });
  return {
    type: 'basic',
    key: leaf.publicKey,
    identifiers: namesFor('permanent-identifier', serial),
    serial,
    claims,
    chain,
  };
}

/** `alg` is ignored, as step-ca does: the key decides. */
export const stepDevice: DeviceFormat = (statement, { keyAuthorization }, trust, now) => {
  const x5c = statement.x5c();
  const wrapped = statement.bytes('sig');
  const signature = judging('sig must hold a CBOR byte string', () =>
    cborBytes(readCbor(wrapped), 'its content'),
  );
  assertSigned(x5c[0].publicKey, undefined, utf8(keyAuthorization), signature);
  return verifyPivChain(x5c, trust, now);
};
