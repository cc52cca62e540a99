import { readEkCertificate, verifyEkCertificate } from '@rootline/attestation';
import { verifyAndroidChain, verifyPivChain } from '@rootline/attestation/testing';
import { fromHex, toHex } from '@rootline/codec';
import { assertStrongKey, sha256 } from '@rootline/crypto';
import { expect, it } from 'vitest';
import { fromBase64, rootsOf, trustIn, vectorsOf, x5cOf } from './attestation-cases.ts';

const refusal = (reason: string, message = /./) =>
  expect.objectContaining({ code: `ATTESTATION_${reason}`, message: expect.stringMatching(message) });
const numeric = (text?: string) => (text === undefined ? undefined : Number(text));

it.each<any>(vectorsOf('roots/index'))('can use every certificate of $file', ({ file, certificates }) => {
  const roots = rootsOf(file);
  expect(roots.map(({ der }) => toHex(sha256(der)))).toEqual(certificates.map((one: any) => one.sha256));
  for (const { publicKey } of roots) assertStrongKey(publicKey);
});

const google = rootsOf('google-attestation-roots.pem');

it.each<any>(vectorsOf('android-key-chains').cases)('judges the Android chain $id', ({ x5c, expected }) => {
  const query = { challenge: fromHex(expected.challengeHex), needsHardware: true };
  const verify = (trust: any, at = expected.verifyAt) =>
    verifyAndroidChain(x5cOf(x5c), query, trust, new Date(at));
  if (expected.result === 'untrusted') {
    expect(() => verify(trustIn(google))).toThrow(refusal('UNTRUSTED'));
    expect(() => verify(trustIn(x5cOf(x5c).slice(-1)))).toThrow(refusal('KEY_UNFIT', /software/));
    return;
  }
  const { claims, chain } = verify(trustIn(rootsOf(expected.root)));
  const {
    hardwareEnforced: hardware,
    softwareEnforced: software,
    attestationVersion,
  } = expected.keyDescription;
  const wanted = {
    securityLevel: ['software', 'tee', 'strongbox'][expected.securityLevel],
    attestationVersion: Number(attestationVersion),
    deviceLocked: hardware.rootOfTrust.deviceLocked,
    verifiedBootState: hardware.rootOfTrust.verifiedBootState.toLowerCase(),
    verifiedBootHash: toHex(fromBase64(hardware.rootOfTrust.verifiedBootHash)),
    osVersion: hardware.osVersion.replace(/0000$/, '.0.0'),
    osPatchLevel: numeric(hardware.osPatchLevel),
    vendorPatchLevel: numeric(hardware.vendorPatchLevel),
    bootPatchLevel: numeric(hardware.bootPatchLevel),
    keySize: numeric(hardware.keySize),
    purposes: hardware.purposes.map(Number),
    noAuthRequired: hardware.noAuthRequired,
    userPresence: hardware.trustedUserPresenceRequired,
    confirmation: hardware.trustedConfirmationRequired,
    brand: hardware.attestationIdBrand,
    model: hardware.attestationIdModel,
  };
  expect(Object.fromEntries(Object.keys(wanted).map((name) => [name, claims[name]]))).toEqual(wanted);
  expect(claims.softwareEnforced).toMatchObject({
    packages: software.attestationApplicationId.packages.map(({ name }: any) => name),
  });

  // Today's roots have the keys of the older ones.
  expect(verify(trustIn(google)).chain).toHaveLength(chain.length);
  const revoked = new Set([BigInt(`0x${toHex(chain[1]!.serial)}`).toString(16)]);
  expect(() => verify({ ...trustIn(google), androidRevoked: revoked })).toThrow(refusal('REVOKED'));
  const later = () => verify(trustIn(google), '2060-01-01');
  if (chain.at(-2)!.subject.text.includes('Droid CA2'))
    expect(later).toThrow(refusal('UNTRUSTED', /expired/));
  else expect(later().chain).toHaveLength(chain.length);
});

it.each<any>(vectorsOf('yubikey-piv').cases)('accepts the PIV chain $id', ({ x5c, expected }) => {
  const { serial, slot, firmware, formFactor } = expected;
  expect(
    verifyPivChain(x5cOf(x5c), trustIn(rootsOf(expected.root)), new Date(expected.verifyAt)),
  ).toMatchObject({
    serial,
    identifiers: [{ type: 'permanent-identifier', value: serial }],
    claims: {
      ...{ slot, firmwareVersion: firmware, formFactor },
      pinPolicy: ['never', 'once', 'always'][expected.pinPolicy - 1],
      touchPolicy: ['never', 'always', 'cached'][expected.touchPolicy - 1],
    },
  });
});

it.each<any>(vectorsOf('tpm-ek-certificates').cases)(
  'judges the EK certificate $id',
  ({ raw, issuers, expected }) => {
    const certificate = readEkCertificate(fromBase64(raw));
    expect(toHex(sha256(certificate.der))).toBe(expected.sha256);
    const chain = x5cOf(issuers);
    const verify = (anchors = chain.slice(-1)) =>
      verifyEkCertificate(
        certificate,
        chain.slice(0, -1),
        trustIn(anchors, ['tpm-ek']),
        new Date(expected.verifyAt),
      );
    if (expected.signatureAlgorithm.startsWith('sha1')) {
      expect(verify).toThrow(refusal('ALGORITHM_UNSUPPORTED', /SHA-1/));
      return;
    }
    const { manufacturer, model, version } = expected;
    expect(verify().tpm).toEqual({ manufacturer, model, version });
    expect(verify().chain).toHaveLength(1 + chain.length);
    expect(verify(chain.slice(0, 1)).chain).toHaveLength(2);
    expect(() => verify(google)).toThrow(refusal('UNTRUSTED'));
  },
);
