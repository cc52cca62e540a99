import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { refusal, textNear } from '../test/spoil.ts';
import { parseTilePath, tilePath, tileWidthAt } from './tile-id.ts';

describe('tile paths', () => {
  it.each([
    ['tile/0/000', 0, 0, 256],
    ['tile/0/005.p/1', 0, 5, 1],
    ['tile/0/x001/000.p/5', 0, 1000, 5],
    ['tile/63/x001/x234/067', 63, 1_234_067, 256],
    ['tile/data/999.p/255', 'data', 999, 255],
    ['tile/entries/x009/x007/x199/x254/x740/991', 'entries', 2 ** 53 - 1, 256],
  ] as const)('writes and reads %s', (path, level, index, width) => {
    expect(tilePath({ level, index, width })).toBe(path);
    expect(parseTilePath(path)).toEqual({ level, index, width });
  });

  it('reads back any tile', async () => {
    const tiles = fc.record({
      level: fc.nat(63),
      index: fc.maxSafeNat(),
      width: fc.integer({ min: 1, max: 256 }),
    });
    await fc.assert(fc.property(tiles, (tile) => void expect(parseTilePath(tilePath(tile))).toEqual(tile)));
  });

  it.each([
    '',
    '/tile/0/000',
    'tile/0/000/',
    'tile/0/000\n',
    'tile/00/000',
    'tile/64/000',
    'tile/names/000',
    'tile/0/5',
    'tile/0/1000',
    'tile/0/x001',
    'tile/0/001/000',
    'tile/0/x000/005',
    'tile/0/../000',
    'tile/0/000.p/0',
    'tile/0/000.p/05',
    'tile/0/000.p/256',
    'tile/0/000.p/257',
    'tile/0/x009/x007/x199/x254/x740/992',
  ])('does not read %j', (path) => {
    expect(parseTilePath(path)).toBeUndefined();
  });

  it('reads only the canonical spelling, and never throws', async () => {
    await fc.assert(
      fc.property(textNear('tile/1/x001/020.p/15'), (path) => {
        const tile = parseTilePath(path);
        expect(tile ? tilePath(tile) : path).toBe(path);
      }),
      { numRuns: 2000 },
    );
  });

  it.each([
    { level: -1 },
    { level: 64 },
    { index: -1 },
    { index: 2 ** 53 },
    { width: 0 },
    { width: 1.5 },
    { width: 257 },
  ])('refuses to write %j', (change) => {
    expect(() => tilePath({ level: 0, index: 0, width: 1, ...change })).toThrow(refusal('TILE_ID_INVALID'));
  });
});

describe('tileWidthAt', () => {
  it.each([
    [0, 0, 0, 0],
    [255, 1, 0, 0],
    [256, 0, 1, 0],
    [256, 1, 0, 1],
    [70_000, 0, 272, 256],
    [70_000, 0, 273, 112],
    [70_000, 'data', 273, 112],
    [70_000, 0, 274, 0],
    [70_000, 1, 1, 17],
    [70_000, 2, 0, 1],
    [70_000, 63, 0, 0],
    [2 ** 40 + 3, 0, 2 ** 32, 3],
  ] as const)('at size %d gives tile %s/%d the width %d', (size, level, index, width) => {
    expect(tileWidthAt(size, level, index)).toBe(width);
  });

  it('refuses an impossible size or tile', () => {
    expect(() => tileWidthAt(-1, 0, 0)).toThrow(refusal('MERKLE_OUT_OF_RANGE'));
    expect(() => tileWidthAt(1, 0, -1)).toThrow(refusal('TILE_ID_INVALID'));
  });
});
