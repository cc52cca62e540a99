import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { createAuthority } from '../test/hierarchy.ts';
import { orderChain, parseCertificate } from './index.ts';

const [old, root, ca] = [
  await createAuthority('Root'),
  await createAuthority('Root'),
  await createAuthority('CA'),
];
const chain = [await ca.issue(), await root.certify(ca), await old.certify(root), old.certificate];

it('orders any shuffle, drops repeats, and keeps for last what is off the chain', async () => {
  const all = [...chain, parseCertificate(chain[1]!.der), root.certificate];
  await fc.assert(
    fc.property(fc.shuffledSubarray(all, { minLength: all.length }), (shuffled) => {
      expect(orderChain(shuffled).map(({ serial }) => serial)).toEqual(
        [...chain, root.certificate].map(({ serial }) => serial),
      );
    }),
  );
});

it('ends on CAs that certify each other', async () => {
  expect(orderChain([await ca.certify(root), chain[1]!, chain[0]!])).toHaveLength(3);
});
