import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { unzipped } from './streams.ts';

const zipped = new Uint8Array(gzipSync(new Uint8Array(100_000)));
const blame = (flaw) => new Error(flaw);

it('decompresses up to the limit, and no further', async () => {
  expect(await unzipped(zipped, 100_000, blame)).toHaveLength(100_000);
  await expect(unzipped(zipped, 99_999, blame)).rejects.toThrow('over 99999 bytes');
});

it.each([
  ['cut short', zipped.slice(0, -9)],
  ['with a wrong checksum', zipped.with(-5, zipped.at(-5) ^ 1)],
])('blames the source for a file %s', async (_, bytes) => {
  await expect(unzipped(bytes, 100_000, blame)).rejects.toThrow('cannot be decompressed');
});
