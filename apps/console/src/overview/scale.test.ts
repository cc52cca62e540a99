import { expect, it } from 'vitest';
import { axisTop, formatShare, stacked } from './scale.ts';

it('ends an axis at a round number', () => {
  expect([0, 2, 3, 11, 61, 100, 101].map(axisTop)).toEqual([2, 2, 4, 20, 100, 100, 200]);
});

it('rounds no share to all or nothing', () => {
  expect([0, 1, 500, 999, 1000].map((part) => formatShare(part, 1000))).toEqual([
    '0%',
    '<1%',
    '50%',
    '>99%',
    '100%',
  ]);
});

it('stacks segments end to end', () => {
  const segments = [10, 0, 30].map((count) => ({ label: '', colour: 1, count }));
  expect(stacked(segments, 200)).toMatchObject([
    { start: 0, length: 5 },
    { start: 5, length: 15 },
  ]);
});
