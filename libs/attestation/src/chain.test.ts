import { writeBoolean, writeNull, writeSequence, writeUnsigned } from '@rootline/codec';
import { parseCertificate } from '@rootline/x509';
import { expect, it } from 'vitest';
import {
  challenge,
  decode,
  PAST,
  refusal,
  stranger,
  subject,
  trust,
  vendor,
  verify,
  withMembers,
} from '../test/fixtures.ts';
import { verifyDeviceAttestation } from './index.ts';
import { BASIC_CONSTRAINTS } from './testing/authority.ts';
import type { Draft } from './testing/index.ts';

const good = await vendor.apple(subject);
const [leaf] = decode(good).attStmt.x5c as [Uint8Array];
const under = async (draft: Draft) =>
  vendor.apple({ ...subject, issuer: await vendor.ca.subordinate('Lower', draft) });

it('takes an intermediate or the leaf itself as the anchor', async () => {
  expect((await verify(good, { anchors: { apple: [vendor.ca.certificate] } })).chain).toHaveLength(2);
  expect((await verify(good, { anchors: { apple: [parseCertificate(leaf)] } })).chain).toHaveLength(1);
});

it("does not take another certificate of a pinned leaf's key, or one that it signed", async () => {
  const forged = stranger.apple({ ...subject, serial: '6' });
  await expect(verify(forged, { anchors: { apple: [parseCertificate(leaf)] } })).rejects.toThrow(
    refusal('UNTRUSTED'),
  );
  const issuer = await vendor.ca.subordinate('Leaf', { extensions: { [BASIC_CONSTRAINTS]: undefined } });
  await expect(
    verify(vendor.apple({ ...subject, issuer }), { anchors: { apple: [issuer.certificate] } }),
  ).rejects.toThrow(refusal('UNTRUSTED', /not allowed to sign/));
});

it('completes a chain from the intermediates, which it does not trust', async () => {
  const short = withMembers(good, { x5c: [leaf] });
  const intermediates = [stranger.ca.certificate, vendor.ca.certificate, vendor.root];
  await expect(verify(short)).rejects.toThrow(refusal('UNTRUSTED', /ends at the issuer "CN=Test vendor CA"/));
  expect((await verify(short, { intermediates })).chain).toHaveLength(3);
  await expect(verify(short, { intermediates, anchors: { apple: [stranger.root] } })).rejects.toThrow(
    refusal('UNTRUSTED'),
  );
});

it.each([
  ['has expired', PAST, /expired/],
  ['is not yet valid', { notBefore: new Date('2027-01-01') }, /not valid before/],
  ['is no CA', { extensions: { [BASIC_CONSTRAINTS]: writeSequence() } }, /not allowed to sign/],
  [
    'has an unknown critical extension',
    { extensions: { '1.2.3': writeNull() }, critical: ['1.2.3'] },
    /1.2.3/,
  ],
])('refuses an intermediate that %s', (_, draft, message) =>
  expect(verify(under(draft))).rejects.toThrow(refusal('UNTRUSTED', message)),
);

it('holds a CA to its path length', async () => {
  const extensions = { [BASIC_CONSTRAINTS]: writeSequence(writeBoolean(true), writeUnsigned(0)) };
  const issuer = await (await vendor.ca.subordinate('Last', { extensions })).subordinate('Beyond');
  await expect(verify(vendor.apple({ ...subject, issuer }))).rejects.toThrow(
    refusal('UNTRUSTED', /allows 0 CAs/),
  );
});

it('bounds the search', async () => {
  let issuer = vendor.ca;
  for (let depth = 0; depth < 6; depth++) issuer = await issuer.subordinate(`CA ${depth}`);
  await expect(verify(vendor.apple({ ...subject, issuer }))).rejects.toThrow(refusal('UNTRUSTED', /limit/));
  const intermediates = Array(30).fill(stranger.ca.certificate);
  await expect(verify(withMembers(good, { x5c: [leaf] }), { intermediates })).rejects.toThrow(
    refusal('UNTRUSTED', /limit/),
  );
});

it('refuses a time that is no date', () =>
  expect(verifyDeviceAttestation(good, challenge, trust, new Date(NaN))).rejects.toThrow(
    refusal('UNTRUSTED', /not a date/),
  ));
