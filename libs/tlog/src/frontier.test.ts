import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { BOUNDARY_SIZES, HUGE_SIZES, referenceTree } from '../test/reference-tree.ts';
import { refusal } from '../test/spoil.ts';
import { Frontier } from './frontier.ts';

const distinct = referenceTree();
const range = (start: number, end: number) =>
  Array.from({ length: end - start }, (_, offset) => start + offset);
const hex = (hashes: Uint8Array[]) => Buffer.concat(hashes).toString('hex');

/** Extends by `count` leaves and compares all that comes back with the reference. */
function grow(tree: typeof distinct, from: Frontier, count: number) {
  const size = from.size + count;
  const added = range(from.size, size);
  const { frontier, tileHashes, proofFor } = from.extend(added.map(tree.leaf));

  expect(frontier.size).toBe(size);
  expect(hex([frontier.root])).toBe(hex([tree.root(size)]));
  const expectedTileHashes = range(1, 7).flatMap((level) =>
    range(Math.floor(from.size / 256 ** level), Math.floor(size / 256 ** level)).map((position) => ({
      level,
      position,
      hash: hex([tree.tileHash(level, position)]),
    })),
  );
  expect(tileHashes.map((entry) => ({ ...entry, hash: hex([entry.hash]) }))).toEqual(expectedTileHashes);
  for (const index of count > 300 ? added.filter((at) => at % 97 === 0 || at === size - 1) : added) {
    expect(hex(proofFor(index))).toBe(hex(tree.inclusion(index, size)));
  }
  return frontier;
}

it('starts as the empty tree', () => {
  expect(Frontier.empty.size).toBe(0);
  expect(hex([Frontier.empty.root])).toBe(hex([distinct.root(0)]));
});

it('matches RFC 6962 one leaf at a time', () => {
  expect(range(0, 600).reduce((frontier) => grow(distinct, frontier, 1), Frontier.empty).size).toBe(600);
});

it('matches RFC 6962 however the leaves are batched, empty batches included', async () => {
  await fc.assert(
    fc.property(fc.array(fc.oneof(fc.nat(4), fc.nat(600)), { maxLength: 6 }), (batches) => {
      batches.reduce((frontier, count) => grow(distinct, frontier, count), Frontier.empty);
    }),
    { numRuns: 40, examples: [[[0, 256, 0, 1]]] },
  );
});

it('fills two tile levels in one batch', () => {
  expect(grow(distinct, Frontier.empty, 70_000).size).toBe(70_000);
});

it.each([0, ...BOUNDARY_SIZES])('resumes from the tiles of size %d', async (size) => {
  const frontier = await Frontier.fromTiles(size, distinct.reader(size));
  expect(hex([frontier.root])).toBe(hex([distinct.root(size)]));
  grow(distinct, grow(distinct, frontier, 1), 258);
});

it.each(HUGE_SIZES)('grows to size %d', async (size) => {
  const tree = referenceTree(size - 600, size);
  const frontier = await Frontier.fromTiles(size - 300, tree.reader(size - 300));
  expect(grow(tree, grow(tree, frontier, 299), 1).size).toBe(size);
});

it('is unchanged by an extension that was thrown away', () => {
  const frontier = grow(distinct, Frontier.empty, 7);
  frontier.extend([distinct.leaf(100), distinct.leaf(101)]);
  expect(grow(distinct, frontier, 2).size).toBe(9);
});

it.each([2, 5, 3.5, NaN])('has no proof for leaf %d after adding leaves 3 and 4', (index) => {
  const { proofFor } = grow(distinct, Frontier.empty, 3).extend([distinct.leaf(3), distinct.leaf(4)]);
  expect(() => proofFor(index)).toThrow(refusal('MERKLE_OUT_OF_RANGE'));
});

it('refuses a leaf that is not a hash', () => {
  expect(() => Frontier.empty.extend([new Uint8Array(31)])).toThrow(refusal('MERKLE_HASH_MALFORMED'));
});

it('refuses to outgrow safe integers', async () => {
  const size = Number.MAX_SAFE_INTEGER;
  const full = await Frontier.fromTiles(size, referenceTree(0, 0).reader(size));
  expect(() => full.extend([distinct.leaf(0)])).toThrow(refusal('MERKLE_OUT_OF_RANGE'));
});
