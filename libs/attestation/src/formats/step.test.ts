import { utf8, writeBoolean, writeSequence, writeUnsigned } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { expect, it } from 'vitest';
import { challenge, key, refusal, subject, vendor, verify, withMembers } from '../../test/fixtures.ts';
import { BASIC_CONSTRAINTS } from '../testing/authority.ts';
import { TestAuthority } from '../testing/index.ts';

const constraints = (...fields: Uint8Array[]) => ({
  extensions: { [BASIC_CONSTRAINTS]: writeSequence(...fields) },
});
const UNCONSTRAINED = { extensions: { [BASIC_CONSTRAINTS]: undefined } };
const root = await TestAuthority.create('U2F root', constraints(writeBoolean(true), writeUnsigned(0)));
const under = (issuer: TestAuthority, anchor = root) =>
  verify(vendor.step({ ...subject, issuer }), { anchors: { step: [anchor.certificate] } });

it('takes a device ID, and an Ed25519 key', async () => {
  const result = await verify(
    vendor.step({ ...subject, key: await generateKey('ed25519'), serial: 'laptop-7' }),
  );
  expect(result).toMatchObject({ serial: 'laptop-7', key: { algorithm: 'ed25519' } });
});

it("excuses an old YubiKey's device certificate, and nothing else", async () => {
  const device = await root.subordinate('Yubico PIV Attestation', UNCONSTRAINED);
  expect((await under(device)).chain).toHaveLength(3);
  const slot = await device.subordinate('YubiKey PIV Attestation 9a', UNCONSTRAINED);
  await expect(under(slot)).rejects.toThrow(refusal('UNTRUSTED'));
  const modern = await vendor.ca.subordinate('Yubico PIV Attestation');
  const modernSlot = await modern.subordinate('YubiKey PIV Attestation 9a', UNCONSTRAINED);
  await expect(under(modernSlot, modern)).rejects.toThrow(refusal('UNTRUSTED', /not allowed to sign/));
  await expect(under(await root.subordinate('Yubico PIV Attestation', constraints()))).rejects.toThrow(
    refusal('UNTRUSTED'),
  );
});

it("refuses a bare signature, and a CA's certificate", async () => {
  const sig = await key.sign(utf8(challenge.keyAuthorization));
  await expect(verify(withMembers(await vendor.step(subject), { sig }))).rejects.toThrow(
    refusal('MALFORMED', /byte string/),
  );
  await expect(verify(vendor.step({ ...subject, ...constraints(writeBoolean(true)) }))).rejects.toThrow(
    refusal('CERTIFICATE_UNFIT'),
  );
});
