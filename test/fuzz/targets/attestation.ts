// Statements for ACME and WebAuthn. Oracles: every refusal has a code of attestation, and no other key is attested.
import assert from 'node:assert/strict';
import * as attestation from '@rootline/attestation';
import {
  SoftwareAuthenticator,
  SoftwareTpm,
  testDiceDevice,
  testVendor,
} from '@rootline/attestation/testing';
import { concatBytes, utf8 } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { generateKey } from '@rootline/hybrid';
import { framed } from '../frames.ts';
import { assertSameBytes, refused } from '../target.ts';

const NOW = new Date('2026-06-01T00:00:00Z');
const challenge = { token: 'token', keyAuthorization: 'token.thumbprint' };
const [vendor, key] = [await testVendor(), await generateKey('ecdsa-p256')];
const trust = {
  anchors: Object.fromEntries(attestation.ANCHOR_SETS.map((set) => [set, [vendor.ca.certificate]])),
};
const subject = { key, challenge, serial: '12345' };
const tpm = await SoftwareTpm.create({ ek: 'ecc', ak: 'ecc' });
const [apple, step] = [await vendor.apple(subject), await vendor.step(subject)];
const statements = [
  ...[apple, step, await vendor.androidKey(subject)],
  await tpm.attest(key.publicKey, challenge.keyAuthorization, await tpm.certifyAk(vendor.ca)),
  await (await testDiceDevice('ed25519')).attest(key, challenge.keyAuthorization),
  concatBytes(encodeCbor({ fmt: 'compound', attStmt: [0, 0] }).subarray(0, -2), apple, step),
];
for (const statement of statements)
  await attestation.verifyDeviceAttestation(statement, challenge, trust, NOW);

const ceremony = { rpId: 'example.test', origin: 'https://example.test', challenge: utf8('challenge') };
const authenticator = await SoftwareAuthenticator.create();
const registrations: attestation.RegistrationResponse[] = [];
for (const by of ['none', 'self', vendor.ca] as const)
  registrations.push(
    attestation.readRegistration(await authenticator.register({ ...ceremony, attestation: by })),
  );

export const seeds = [...statements, ...registrations.map((one) => one.attestationObject)].map(framed);

function refusedAsAttestation(error: any) {
  refused(error);
  assert.match(error.code, /^ATTESTATION_/);
  return undefined;
}

export async function check(input: Uint8Array) {
  const device = await attestation
    .verifyDeviceAttestation(input, challenge, trust, NOW)
    .catch(refusedAsAttestation);
  if (device) assertSameBytes(device.key.spki, key.publicKey.spki);
  const response = { ...registrations[0]!, attestationObject: input };
  const expected = { ...ceremony, origins: [ceremony.origin] };
  const registered = await Promise.try(() =>
    attestation.verifyRegistration(response, expected, trust, NOW),
  ).catch(refusedAsAttestation);
  if (registered && registered.type !== 'none')
    assertSameBytes(registered.spki, authenticator.key.publicKey.spki);
}
