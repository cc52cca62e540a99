import { expect, it } from 'vitest';
import { formatAlgorithm } from './algorithms.ts';
import { formatDistance } from './format.ts';
import { visible } from './visible.ts';

it('spells out what cannot be seen, and leaves every script alone', () => {
  expect(visible('a\u202e\u2066\0\n\u200b\ud800 שלום 😀')).toBe(
    'a⟨U+202E⟩⟨U+2066⟩⟨U+0000⟩⟨U+000A⟩⟨U+200B⟩⟨U+D800⟩ שלום 😀',
  );
});

it.each([
  ['mldsa65-ecdsa-p256', 'ML-DSA-65/ECDSA P-256'],
  ['ecdsa-p256+ml-dsa-65', 'ECDSA P-256 + ML-DSA-65'],
  ['ecdsa-sha384', 'ECDSA with SHA-384'],
  ['rsa', 'RSA'],
])('spells %s as %s', (name, spelled) => expect(formatAlgorithm(name)).toBe(spelled));

it('tells how far away a time is', () => {
  expect([-5e3, 30e3, 600e3, -864e5, 90 * 864e5].map((time) => formatDistance(time, 0))).toEqual([
    'just now',
    'within a minute',
    'in 10 minutes',
    '24 hours ago',
    'in 90 days',
  ]);
});
