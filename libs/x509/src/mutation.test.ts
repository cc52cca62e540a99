import { toPem, utf8 } from '@rootline/codec';
import { assertStrongKey } from '@rootline/crypto';
import { assertAltSignature, generateKey } from '@rootline/hybrid';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { createRoot } from '../test/fixtures.ts';
import { accepts, change, mutationsOf } from '../test/mutations.ts';
import {
  assertIssuedBy,
  assertPossession,
  createRequest,
  parseCertificate,
  parseRequest,
  readCertificates,
} from './index.ts';

it.each([
  ['ecdsa-p256', 'ml-dsa-44'],
  ['mldsa44-ecdsa-p256', undefined],
  ['rsa', undefined],
] as const)(
  'refuses every mutation of a certificate by %s as invalid input',
  async (algorithm, altAlgorithm) => {
    const { certificate: root } = await createRoot(algorithm, altAlgorithm, {
      names: [
        { type: 'dns', value: 'a.test' },
        { type: 'ip', value: '::1' },
      ],
      extendedKeyUsage: ['serverAuth'],
      ca: { pathLength: 1 },
    });
    await fc.assert(
      fc.property(mutationsOf(root.der), (der) => {
        expect(accepts(() => assertIssuedBy(parseCertificate(der), root))).toBe(false);
        accepts(() => assertIssuedBy(root, parseCertificate(der)));
        accepts(() => assertAltSignature(parseCertificate(der).tbs, root.altPublicKey));
        accepts(() => readCertificates(der));
      }),
      { numRuns: 1500 },
    );
  },
);

it.each(['ecdsa-p256', 'ed25519', 'rsa', 'ml-dsa-44', 'mldsa44-ecdsa-p256'] as const)(
  'refuses every mutation of a request by %s as invalid input',
  async (algorithm) => {
    const good = await createRequest({
      signer: await generateKey(algorithm),
      commonName: 'app',
      names: [{ type: 'ip', value: '192.0.2.1' }],
    });
    const { tbs } = parseRequest(good);
    await fc.assert(
      fc.property(mutationsOf(good), (der) => {
        accepts(() => assertStrongKey(parseRequest(der).publicKey));
        // Only the optional NULL of RSA's outer identifier can go without breaking the signature.
        if (accepts(() => assertPossession(parseRequest(der))))
          expect([algorithm, parseRequest(der).tbs]).toEqual(['rsa', tbs]);
      }),
      { numRuns: 1000 },
    );
  },
);

it('reads a mutated PEM file, or refuses it as invalid input', async () => {
  const file = utf8(toPem('CERTIFICATE', (await createRoot('ed25519')).certificate.der));
  await fc.assert(
    fc.property(change, (apply) => {
      expect(() => accepts(() => readCertificates(apply(file)))).not.toThrow();
    }),
    { numRuns: 1000 },
  );
});
