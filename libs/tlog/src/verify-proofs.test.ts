import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { HUGE_SIZES, referenceTree } from '../test/reference-tree.ts';
import { flipBit, refusal } from '../test/spoil.ts';
import { traceInclusion, verifyConsistency, verifyInclusion } from './verify-proofs.ts';

const tree = referenceTree();
const inclusion = (index: number, size: number, of = tree) => ({
  index,
  size,
  leafHash: of.leaf(index),
  proof: of.inclusion(index, size),
  root: of.root(size),
});
const consistency = (oldSize: number, newSize: number, of = tree) => ({
  oldSize,
  newSize,
  oldRoot: of.root(oldSize),
  newRoot: of.root(newSize),
  proof: of.consistency(oldSize, newSize),
});
const leafAndSize = (sizes: fc.Arbitrary<number>) =>
  sizes.chain((size) => fc.tuple(fc.integer({ min: 0, max: size - 1 }), fc.constant(size)));

it('accepts every proof in every small tree', () => {
  for (let size = 1; size <= 40; size++) {
    for (let index = 0; index < size; index++) {
      expect(() => verifyInclusion(inclusion(index, size))).not.toThrow();
      expect(() => verifyConsistency(consistency(index + 1, size))).not.toThrow();
    }
  }
});

it('accepts proofs in trees beyond 32 bits', async () => {
  await fc.assert(
    fc.property(leafAndSize(fc.constantFrom(...HUGE_SIZES)), ([index, size]) => {
      const huge = referenceTree(index - 2, index + 3);
      verifyInclusion(inclusion(index, size, huge));
      verifyConsistency(consistency(index + 1, size, huge));
      if (index >= 2 ** 32) {
        expect(() => verifyInclusion({ ...inclusion(index, size, huge), index: index % 2 ** 32 })).toThrow(
          refusal('INCLUSION_PROOF_INVALID'),
        );
      }
    }),
  );
});

it('refuses a proof with any one hash changed', async () => {
  await fc.assert(
    fc.property(leafAndSize(fc.integer({ min: 1, max: 600 })), ([index, size]) => {
      const included = inclusion(index, size);
      included.proof.forEach((hash, at) => {
        expect(() => verifyInclusion({ ...included, proof: included.proof.with(at, flipBit(hash)) })).toThrow(
          refusal('INCLUSION_PROOF_INVALID'),
        );
      });
      const extended = consistency(index + 1, size);
      extended.proof.forEach((hash, at) => {
        expect(() =>
          verifyConsistency({ ...extended, proof: extended.proof.with(at, flipBit(hash)) }),
        ).toThrow(refusal('CONSISTENCY_PROOF_INVALID'));
      });
    }),
  );
});

describe('verifyInclusion', () => {
  const good = inclusion(5, 11);
  it.each([
    ['another leaf', { leafHash: tree.leaf(4) }, 'INCLUSION_PROOF_INVALID'],
    ['another index', { index: 4 }, 'INCLUSION_PROOF_INVALID'],
    ['another root', { root: tree.root(12) }, 'INCLUSION_PROOF_INVALID'],
    [
      'a short proof to an inner node',
      { proof: good.proof.slice(0, -1), root: tree.root(8) },
      'INCLUSION_PROOF_INVALID',
    ],
    ['a long proof', { proof: [...good.proof, good.root] }, 'INCLUSION_PROOF_INVALID'],
    ['an index past the end', { index: 11 }, 'MERKLE_OUT_OF_RANGE'],
    ['a negative index', { index: -1 }, 'MERKLE_OUT_OF_RANGE'],
    ['a fractional index', { index: 5.5 }, 'MERKLE_OUT_OF_RANGE'],
    ['an unsafe size', { size: 2 ** 53 }, 'MERKLE_OUT_OF_RANGE'],
    ['a size that is no number', { size: NaN }, 'MERKLE_OUT_OF_RANGE'],
    ['a short leaf hash', { leafHash: new Uint8Array(31) }, 'MERKLE_HASH_MALFORMED'],
    ['a long proof hash', { proof: good.proof.with(0, new Uint8Array(33)) }, 'MERKLE_HASH_MALFORMED'],
  ])('refuses %s', (_, change, code) => {
    expect(() => verifyInclusion({ ...good, ...change })).toThrow(refusal(code));
  });
});

describe('verifyConsistency', () => {
  const good = consistency(6, 11);
  it.each([
    ['another old root', { oldRoot: tree.root(5) }, 'CONSISTENCY_PROOF_INVALID'],
    ['another new root', { newRoot: tree.root(12) }, 'CONSISTENCY_PROOF_INVALID'],
    ['no proof', { proof: [] }, 'CONSISTENCY_PROOF_INVALID'],
    [
      'a short proof to an inner node',
      { proof: good.proof.slice(0, -1), newRoot: tree.root(8) },
      'CONSISTENCY_PROOF_INVALID',
    ],
    ['two roots for one size', { newSize: 6, proof: [] }, 'CONSISTENCY_PROOF_INVALID'],
    ['a proof between equal sizes', { newSize: 6, newRoot: good.oldRoot }, 'CONSISTENCY_PROOF_INVALID'],
    ['an empty old tree', { oldSize: 0 }, 'MERKLE_OUT_OF_RANGE'],
    ['a tree that shrank', { oldSize: 12 }, 'MERKLE_OUT_OF_RANGE'],
    ['a fractional old size', { oldSize: 5.5 }, 'MERKLE_OUT_OF_RANGE'],
    ['an infinite new size', { newSize: Infinity }, 'MERKLE_OUT_OF_RANGE'],
    ['a short root', { oldRoot: new Uint8Array(12) }, 'MERKLE_HASH_MALFORMED'],
  ])('refuses %s', (_, change, code) => {
    expect(() => verifyConsistency({ ...good, ...change })).toThrow(refusal(code));
  });
});

it('traces an inclusion proof, and none that is wrong', () => {
  const claim = inclusion(2, 7);
  const steps = traceInclusion(claim);
  expect(steps.map(({ side, start, end }) => `${side} ${start}-${end}`)).toEqual([
    'right 3-4',
    'left 0-2',
    'right 4-7',
  ]);
  expect(steps.map(({ hash }) => hash)).toEqual(claim.proof);
  expect(steps.slice(1).map(({ parent }) => parent)).toEqual([tree.root(4), tree.root(7)]);
  expect(() => traceInclusion({ ...claim, index: 3 })).toThrow(refusal('INCLUSION_PROOF_INVALID'));
});
