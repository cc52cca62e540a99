import { utf8 } from '@rootline/codec';
import { expect, it } from 'vitest';
import { digest, generatePlainKey } from './index.ts';

const HASHES = ['sha256', 'sha384', 'sha512'] as const;

it.each(['ecdsa-p256', 'ecdsa-p384', 'ecdsa-p521'] as const)(
  'signs any digest with %s, as OpenSSL verifies',
  async (algorithm) => {
    const key = await generatePlainKey(algorithm);
    for (const hash of HASHES) {
      const signature = await key.signDigest!(digest(hash, utf8('message')));
      expect(
        ['message', 'other'].map((text) => key.publicKey.verify(utf8(text), signature, { hash })),
      ).toEqual([true, false]);
    }
  },
);

it.each(['ed25519', 'ml-dsa-44'] as const)('has no such thing for %s', async (algorithm) => {
  expect(await generatePlainKey(algorithm)).not.toHaveProperty('signDigest');
});
