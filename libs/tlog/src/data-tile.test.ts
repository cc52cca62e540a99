import { concatBytes, fromHex, toHex } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bytesNear, expectReturnsOrRefuses, refusal } from '../test/spoil.ts';
import { encodeTileEntry, parseDataTile } from './data-tile.ts';
import { certificateEntryKey, entryLeafHash, type LogEntry } from './entry.ts';

const position = {
  timestamp: 0x019b71b44c00,
  index: 2 ** 32 + 5,
  chainFingerprints: [fromHex('cc'.repeat(32))],
};
const certificate = { type: 'certificate', certificate: fromHex('aabb'), ...position } as const;
const precertificate = {
  type: 'precertificate',
  issuerKeyHash: fromHex('11'.repeat(32)),
  tbs: fromHex('aa'),
  precertificate: fromHex('dddd'),
  ...position,
} as const;

const fields = {
  timestamp: '0000019b71b44c00',
  type: '0000',
  content: '000002aabb',
  extensions: '0008' + '0000050100000005',
  chain: '0020' + 'cc'.repeat(32),
};
const record = (change = {}) => fromHex(Object.values({ ...fields, ...change }).join(''));

describe('an entry', () => {
  it('has the layout of static-ct-api', () => {
    expect(toHex(encodeTileEntry(certificate))).toBe(toHex(record()));
    expect(toHex(encodeTileEntry(precertificate))).toBe(
      toHex(
        record({ type: '0001', content: `${'11'.repeat(32)}000001aa`, chain: `000002dddd${fields.chain}` }),
      ),
    );
  });

  it('is hashed without its chain', () => {
    expect(entryLeafHash(certificate)).toEqual(sha256(concatBytes(fromHex('000000'), record({ chain: '' }))));
  });

  it('has a duplicate key made of type and certificate alone', () => {
    expect(certificateEntryKey(certificate.certificate)).toEqual(
      sha256(fromHex(fields.type + fields.content)),
    );
  });

  it.each<[string, LogEntry, string]>([
    ['an empty certificate', { ...certificate, certificate: new Uint8Array() }, 'LOG_ENTRY_MALFORMED'],
    ['an empty TBS', { ...precertificate, tbs: new Uint8Array() }, 'LOG_ENTRY_MALFORMED'],
    [
      'a short issuer key hash',
      { ...precertificate, issuerKeyHash: new Uint8Array(20) },
      'LOG_ENTRY_MALFORMED',
    ],
    [
      'a short fingerprint',
      { ...certificate, chainFingerprints: [new Uint8Array(20)] },
      'LOG_ENTRY_MALFORMED',
    ],
    ['an index beyond 40 bits', { ...certificate, index: 2 ** 40 }, 'TLS_STRUCT_OUT_OF_RANGE'],
    ['a fractional time', { ...certificate, timestamp: 0.5 }, 'TLS_STRUCT_OUT_OF_RANGE'],
  ])('is not written with %s', (_, entry, code) => {
    expect(() => encodeTileEntry(entry)).toThrow(refusal(code));
  });
});

describe('parseDataTile', () => {
  const encodeTile = (entries: LogEntry[]) => concatBytes(...entries.map(encodeTileEntry));

  it('reads back any entries', async () => {
    const bytes = fc.uint8Array({ minLength: 1, maxLength: 400 });
    const hash = fc.uint8Array({ minLength: 32, maxLength: 32 });
    const common = {
      timestamp: fc.maxSafeNat(),
      index: fc.integer({ min: 0, max: 2 ** 40 - 1 }),
      chainFingerprints: fc.array(hash, { maxLength: 4 }),
    };
    const entry = fc.oneof(
      fc.record({ type: fc.constant('certificate'), certificate: bytes, ...common }),
      fc.record({
        type: fc.constant('precertificate'),
        issuerKeyHash: hash,
        tbs: bytes,
        precertificate: bytes,
        ...common,
      }),
    );
    await fc.assert(
      fc.property(fc.array(entry, { minLength: 1 }), (entries) => {
        expect(parseDataTile(encodeTile(entries))).toEqual(entries);
      }),
    );
  });

  it('reads 256 entries and refuses 257', () => {
    expect(parseDataTile(encodeTile(Array(256).fill(certificate)))).toHaveLength(256);
    expect(() => parseDataTile(encodeTile(Array(257).fill(certificate)))).toThrow(refusal('TILE_MALFORMED'));
  });

  it.each([
    ['no entry', new Uint8Array(), 'TLS_STRUCT_TRUNCATED'],
    ['a stray last byte', record({ more: '00' }), 'TLS_STRUCT_TRUNCATED'],
    ['part of a fingerprint', record({ chain: '0001cc' }), 'TLS_STRUCT_TRUNCATED'],
    ['an unsafe time', record({ timestamp: 'ff'.repeat(8) }), 'TLS_STRUCT_OUT_OF_RANGE'],
    ['an unknown entry type', record({ type: '0002' }), 'LOG_ENTRY_MALFORMED'],
    ['an empty certificate', record({ content: '000000' }), 'LOG_ENTRY_MALFORMED'],
    ['no index', record({ extensions: '0000' }), 'LOG_ENTRY_MALFORMED'],
    [
      'a further extension',
      record({ extensions: '000b' + '0000050100000005' + '010000' }),
      'LOG_ENTRY_MALFORMED',
    ],
    ['two indexes', record({ extensions: '0010' + '0000050100000005'.repeat(2) }), 'SCT_MALFORMED'],
    ['a short index', record({ extensions: '0007' + '00000400000005' }), 'SCT_MALFORMED'],
  ])('refuses a tile with %s', (_, tile, code) => {
    expect(() => parseDataTile(tile)).toThrow(refusal(code));
  });

  it('refuses any bytes that it would not write back the same', async () => {
    await expectReturnsOrRefuses(
      bytesNear(encodeTile([certificate, precertificate])),
      parseDataTile,
      (entries, tile) => {
        expect(toHex(encodeTile(entries))).toBe(toHex(tile));
      },
    );
  });
});
