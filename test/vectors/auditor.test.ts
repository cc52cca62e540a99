import { CERTIFICATES, openEntry, VerifiedTree } from '@rootline/audit';
import { concatBytes, fromBase64, toBase64 } from '@rootline/codec';
import { Frontier } from '@rootline/tlog';
import { expect, it } from 'vitest';
import { readVector } from './vectors.ts';

// Tiles of the Navigli 2025h2 log. They come without checkpoint, issuers and level 1, so the roots stand in
// for a signed head, and level 1 is worked out here and held against them.
const ROOTS = {
  256: 'bIAheYeHkQOXeHKw0PKjttmJ2hGtGU/VDxU5b0SAb+c=',
  778: '+WnHOMRZl/LG1669oeskbdK9bcO4nkrY1cfVyknC52U=',
  1024: 'EMfGG85uIddeOXt5/wdQGP3IQd0COCqoLg9Q6CsPLJA=',
};
const TILES = ['0/000', '0/001', '0/002', '0/003', '0/003.p/10', 'data/000', 'data/003.p/10'];

function open(size: keyof typeof ROOTS, spoilt?: string) {
  const files = new Map(
    TILES.map((tile) => [tile, new Uint8Array(readVector(`merkle/static-ct/tile/${tile}`))]),
  );
  const above = TILES.slice(0, 4).map((tile) => {
    const hashes = Array.from({ length: 256 }, (_, at) => files.get(tile)!.slice(at * 32, at * 32 + 32));
    return Frontier.empty.extend(hashes).frontier.root;
  });
  for (const width of [1, 3, 4]) files.set(`1/000.p/${width}`, concatBytes(...above.slice(0, width)));
  if (spoilt) files.get(spoilt)![300]! ^= 1;
  const source = {
    location: '',
    read: async (path: string) => files.get(path.replace('log/navigli/tile/', '')),
  };
  const head: any = {
    tree: { name: 'navigli' },
    size,
    root: fromBase64(ROOTS[size]),
    timestamp: Date.parse('2026-01-01'),
  };
  return VerifiedTree.open(source, head);
}

it.each([
  [256, 0, 256],
  [778, 768, 10],
] as const)('reads the real tree of size %d from entry %d', async (size, from, count) => {
  const tree = await open(size);
  const [batch, ...others] = await Array.fromAsync(tree.batches(CERTIFICATES, from));
  const precertificates = batch!.entries.map((entry, at) => openEntry(entry, from + at, tree.head));
  expect([precertificates.length, others]).toEqual([count, []]);
  expect(batch!.content()).toEqual(
    new Uint8Array(readVector(batch!.path.replace('log/navigli', 'merkle/static-ct'))),
  );
});

it('finds the earlier roots in the largest tree', async () => {
  const tree = await open(1024);
  expect([toBase64(await tree.rootAt(256)), toBase64(await tree.rootAt(778))]).toEqual([
    ROOTS[256],
    ROOTS[778],
  ]);
});

it.each([
  ['0/000', 'tile-invalid'],
  ['0/003.p/10', 'tile-invalid'],
  ['data/000', 'entry-altered'],
])('catches a flipped bit in %s', async (tile, kind) => {
  const read = open(778, tile).then((tree) => tree.batch(CERTIFICATES, 0));
  await expect(read).rejects.toMatchObject({ evidence: { kind } });
});
