import {
  concatBytes,
  fromHex,
  readDer,
  Tag,
  toHex,
  utf8,
  writeElement,
  writeNull,
  writeOctetString,
  writeSequence,
  writeUnsigned,
} from '@rootline/codec';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { challenge, PAST, refusal, subject, vendor, verify } from '../../test/fixtures.ts';
import { androidClaims } from '../android/claims.ts';
import { KEY_DESCRIPTION, readKeyDescription } from '../android/key-description.ts';
import { readAndroidRevocations } from '../index.ts';
import { judging } from '../refusals.ts';
import { BASIC_CONSTRAINTS } from '../testing/authority.ts';
import { writeKeyDescription } from '../testing/vendor.ts';

const android = (change: object, trust = {}) => verify(vendor.androidKey({ ...subject, ...change }), trust);
const described = (value: Uint8Array | undefined) => ({ extensions: { [KEY_DESCRIPTION]: value } });
const good = writeKeyDescription(utf8(challenge.keyAuthorization));
const fields = readDer(good, { bytes: 1000, depth: 2, elements: 9, levels: 2 }).children;
const withEntry = (hex: string) =>
  described(
    writeSequence(
      ...fields.slice(0, 7).map(({ raw }) => raw),
      writeSequence(fields[7]!.content, fromHex(hex)),
    ),
  );

it("keeps the software's word apart from the hardware's", async () => {
  const software = {
    serial: writeOctetString(utf8('6')),
    osPatchLevel: writeUnsigned(209912),
    model: writeOctetString(utf8('Any')),
  };
  const result = await android({ serial: undefined, deviceLocked: false, osVersion: 80102, software });
  expect(result).toMatchObject({
    identifiers: [],
    claims: {
      deviceLocked: false,
      verifiedBootState: 'unverified',
      osVersion: '8.1.2',
      osPatchLevel: 202601,
      softwareEnforced: { model: 'Any' },
    },
  });
  expect([result.serial, result.claims.model]).toEqual([undefined, undefined]);
  expect(
    androidClaims(readKeyDescription(writeKeyDescription(good, { securityLevel: 0 }))),
  ).not.toHaveProperty('deviceLocked');
});

it("skips a tag that it does not know, and ignores the leaf's dates", async () => {
  await expect(android({ ...withEntry('bf8f7f020500'), ...PAST })).resolves.toMatchObject({ type: 'basic' });
});

it.each([
  ['a software key', { securityLevel: 0 }, 'KEY_UNFIT', /software/],
  ['an unknown security level', { securityLevel: 3 }, 'KEY_UNFIT', /software/],
  ['an imported key', { hardware: { origin: writeUnsigned(2) } }, 'KEY_UNFIT', /origin/],
  [
    "an origin on the software's word",
    { hardware: { origin: undefined }, software: { origin: writeUnsigned(0) } },
    'KEY_UNFIT',
    /origin/,
  ],
  [
    'a key that may not sign',
    { hardware: { purpose: writeElement(Tag.set, writeUnsigned(1)) } },
    'KEY_UNFIT',
    /purpose/,
  ],
  ['a key for every app', { software: { allApplications: writeNull() } }, 'KEY_UNFIT', /every application/],
  [
    'an old attestation with a fresh signature',
    described(writeKeyDescription(utf8('old'))),
    'CHALLENGE_MISMATCH',
    /./,
  ],
  ['no key description', described(undefined), 'CERTIFICATE_UNFIT', /key description/],
  ['a repeated tag', withEntry('bf853e03020100'), 'MALFORMED', /702 twice/],
  ['an entry without a tag', withEntry('0500'), 'MALFORMED', /no explicit tag/],
  ['too many entries', withEntry('bf8f7f020500'.repeat(256)), 'MALFORMED', /256 entries/],
])('refuses %s', (_, change, reason, message) =>
  expect(android(change)).rejects.toThrow(refusal(reason, message)),
);

it('excuses expiry and a missing CA flag in factory chains alone', async () => {
  const flawed = { ...PAST, extensions: { [BASIC_CONSTRAINTS]: writeSequence() } };
  const [factory, remote] = await Promise.all([
    vendor.ca.subordinate('', { subject: { '2.5.4.5': 'e18c' } }),
    vendor.ca.subordinate('Droid CA2'),
  ]);
  const trust = { anchors: { 'android-key': [vendor.ca.certificate] } };
  expect((await android({ issuer: await factory.subordinate('Batch', flawed) }, trust)).chain).toHaveLength(
    4,
  );
  for (const draft of [PAST, { extensions: flawed.extensions }])
    await expect(android({ issuer: await remote.subordinate('Batch', draft) }, trust)).rejects.toThrow(
      refusal('UNTRUSTED'),
    );
  const attested = await factory.subordinate('Attested key', {
    extensions: { ...flawed.extensions, [KEY_DESCRIPTION]: good },
  });
  await expect(android({ issuer: attested }, trust)).rejects.toThrow(
    refusal('CERTIFICATE_UNFIT', /signed by an attested key/),
  );
});

it('refuses a revoked intermediate, however the list was saved', async () => {
  const json = JSON.stringify({
    entries: { [`00${toHex(vendor.ca.certificate.serial).toUpperCase()}`]: { status: 'SUSPENDED' } },
  });
  for (const file of [utf8(json), Buffer.from(`\ufeff${json}\r\n`, 'utf16le')])
    await expect(android({}, { androidRevoked: readAndroidRevocations(file) })).rejects.toThrow(
      refusal('REVOKED'),
    );
});

it.each(['', '<html>', '{}', '{"entries":[]}', '{"entries":{"xyz":{}}}'])(
  'does not take %j for an empty status list',
  (text) => {
    expect(() => readAndroidRevocations(utf8(text))).toThrow(refusal('MALFORMED'));
  },
);

it('reads or refuses any damaged key description', async () => {
  await fc.assert(
    fc.property(fc.nat(good.length - 1), fc.uint8Array({ minLength: 1, maxLength: 3 }), (at, put) => {
      const damaged = concatBytes(good.subarray(0, at), put, good.subarray(at + put.length));
      try {
        judging('it', () => androidClaims(readKeyDescription(damaged)));
      } catch (error) {
        expect(error).toEqual(refusal('MALFORMED'));
      }
    }),
    { numRuns: 2000 },
  );
});
