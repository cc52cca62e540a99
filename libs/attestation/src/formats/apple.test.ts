import { fromHex, utf8 } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { expect, it } from 'vitest';
import { PAST, refusal, subject, vendor, verify } from '../../test/fixtures.ts';
import { APPLE_OIDS } from './apple.ts';

const having = (name: keyof typeof APPLE_OIDS, value: Uint8Array | undefined) =>
  verify(vendor.apple({ ...subject, extensions: { [APPLE_OIDS[name]]: value } }));

it('names the device by its serial and its UDID', async () => {
  expect(
    await verify(
      vendor.apple({ ...subject, udid: '0008-A', osVersion: '26.1', secureBoot: 'Full Security' }),
    ),
  ).toMatchObject({
    identifiers: [
      { type: 'permanent-identifier', value: '12345' },
      { type: 'permanent-identifier', value: '0008-A' },
      { type: 'hardware-module', value: '0008-A/1.2.840.113635.100.8.9.2' },
    ],
    claims: { udid: '0008-A', osVersion: '26.1', secureBoot: 'Full Security' },
  });
});

it.each([undefined, utf8(''), utf8('A/1.2.3'), utf8('A\0'), fromHex('41ff')])(
  'makes no identifier of the serial %s',
  async (serial) => {
    expect((await having('serial', serial)).identifiers).toEqual([]);
  },
);

it.each([
  ['00', true],
  ['30', true],
  ['020100', true],
  ['31', false],
  ['020101', false],
  ['', undefined],
  ['020102', undefined],
])('reads "%s" as SIP being %s', async (hex, sipEnabled) => {
  expect((await having('sip', fromHex(hex))).claims.sipEnabled).toBe(sipEnabled);
});

it('refuses a missing nonce, an expired leaf and an empty statement', async () => {
  await expect(having('freshness', undefined)).rejects.toThrow(refusal('CHALLENGE_MISMATCH', /no nonce/));
  await expect(verify(vendor.apple({ ...subject, ...PAST }))).rejects.toThrow(
    refusal('UNTRUSTED', /expired/),
  );
  await expect(verify(encodeCbor({ fmt: 'apple', attStmt: {} }))).rejects.toThrow(
    refusal('UNTRUSTED', /Attest/),
  );
});
