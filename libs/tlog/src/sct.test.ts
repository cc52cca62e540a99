import { concatBytes, fromHex, toHex, u64, v16 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { describe, expect, it } from 'vitest';
import { bytesNear, expectReturnsOrRefuses, flipBit, refusal } from '../test/spoil.ts';
import { entryLeafHash } from './entry.ts';
import { parseSct, verifySct } from './sct.ts';

const NOW = new Date('2026-12-20T00:00:00Z');
const timestamp = NOW.getTime();
const key = await generateKey('ecdsa-p256');
const entry = { type: 'certificate', certificate: fromHex('aabb') } as const;

async function issue(extensionsHex: string, signer = key, scheme = '0403') {
  const extensions = v16(fromHex(extensionsHex));
  const signed = concatBytes(fromHex('0000'), u64(timestamp), fromHex('0000000002aabb'), extensions);
  const signature = concatBytes(fromHex(scheme), v16(await signer.sign(signed)));
  return concatBytes(fromHex('00'), sha256(signer.publicKey.spki), u64(timestamp), extensions, signature);
}

const encoded = await issue('0000050100000005');
const good = parseSct(encoded);

describe('parseSct', () => {
  it.each([
    ['another version', flipBit(encoded, 0), 'SCT_MALFORMED'],
    ['a byte missing', encoded.subarray(0, -1), 'TLS_STRUCT_TRUNCATED'],
    ['a byte too many', concatBytes(encoded, fromHex('00')), 'TLS_STRUCT_TRAILING_BYTES'],
  ])('refuses %s', (_, bytes, code) => {
    expect(() => parseSct(bytes)).toThrow(refusal(code));
  });
});

describe('verifySct', () => {
  it('returns the leaf that the log promised', () => {
    const index = 2 ** 32 + 5;
    const leafHash = entryLeafHash({ ...entry, timestamp, index, chainFingerprints: [] });
    expect(verifySct(good, entry, key.publicKey, NOW)).toEqual({ leafHash, index });
  });

  it.each([
    ['no extensions', '', undefined],
    ['an unknown extension before the index', '070001ff' + '0000050000000009', 9],
  ])('accepts %s', async (_, extensions, index) => {
    expect(verifySct(parseSct(await issue(extensions)), entry, key.publicKey, NOW).index).toBe(index);
  });

  it('accepts an RSA log', async () => {
    const rsa = await generateKey('rsa');
    expect(
      verifySct(parseSct(await issue('0000050000000009', rsa, '0401')), entry, rsa.publicKey, NOW).index,
    ).toBe(9);
  });

  it.each([
    ['log ID', { logId: flipBit(good.logId) }, 'SCT_WRONG_LOG'],
    ['time', { timestamp: timestamp - 1 }, 'SCT_SIGNATURE_INVALID'],
    ['index', { extensions: flipBit(good.extensions) }, 'SCT_SIGNATURE_INVALID'],
    ['signature', { signature: flipBit(good.signature) }, 'SCT_SIGNATURE_INVALID'],
    ['hash algorithm', { signature: flipBit(good.signature, 0) }, 'SCT_SIGNATURE_INVALID'],
    ['signature length', { signature: flipBit(good.signature, 3) }, 'SCT_SIGNATURE_INVALID'],
    ['signature, too long for its field', { signature: new Uint8Array(70_000) }, 'SCT_SIGNATURE_INVALID'],
  ])('refuses another %s', (_, change, code) => {
    expect(() => verifySct({ ...good, ...change }, entry, key.publicKey, NOW)).toThrow(refusal(code));
  });

  it('refuses another certificate', () => {
    expect(() => verifySct(good, { ...entry, certificate: fromHex('aabc') }, key.publicKey, NOW)).toThrow(
      refusal('SCT_SIGNATURE_INVALID'),
    );
  });

  it.each([timestamp - 1, NaN])('refuses an SCT that is not yet valid at %d', (now) => {
    expect(() => verifySct(good, entry, key.publicKey, new Date(now))).toThrow(refusal('SCT_IN_FUTURE'));
  });

  it('refuses a kind of key that RFC 6962 does not allow', async () => {
    const other = await generateKey('ed25519');
    const sct = parseSct(await issue('', other));
    expect(() => verifySct(sct, entry, other.publicKey, NOW)).toThrow(refusal('LOG_KEY_UNSUPPORTED'));
  });

  it('refuses any other bytes', async () => {
    await expectReturnsOrRefuses(
      bytesNear(encoded),
      (bytes) => verifySct(parseSct(bytes), entry, key.publicKey, NOW),
      (_, bytes) => expect(toHex(bytes)).toBe(toHex(encoded)),
    );
  });
});
