import { inspect } from 'node:util';
import { concatBytes, readDer, utf8, writeElement, writeSequence, writeUnsigned } from '@rootline/codec';
import { assertStrongKey, KEY_ALGORITHMS, readSpki } from '@rootline/crypto';
import { hasKind } from '@rootline/errors';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { generateKey, importPrivateKey, importPublicKey } from './keys.ts';

const refusal = (code: string) => expect.objectContaining({ code });
const message = utf8('message');
const keys = await Promise.all(KEY_ALGORITHMS.map(generateKey));

describe.each(keys.map((key) => [key.publicKey.algorithm, key] as const))('%s', (algorithm, key) => {
  const maxContext = /^ml-?dsa/.test(algorithm) ? 255 : 0;

  it('survives export and import, with the buffers wiped', async () => {
    const pkcs8 = Buffer.from(key.exportPkcs8());
    const spki = Buffer.from(key.publicKey.spki);
    const [privateKey, publicKey] = [importPrivateKey(pkcs8), importPublicKey(spki)];
    for (const bytes of [pkcs8, spki, privateKey.exportPkcs8()]) bytes.fill(0);
    expect(privateKey.exportPkcs8()).toEqual(key.exportPkcs8());
    expect(publicKey).toMatchObject({ algorithm, spki: key.publicKey.spki });
    expect(publicKey.verify(message, await privateKey.sign(message))).toBe(true);
  });

  it('refuses another message, and a cut or extended signature', async () => {
    const signature = await key.sign(message);
    expect(key.publicKey.verify(utf8('other'), signature)).toBe(false);
    for (const spoilt of [
      new Uint8Array(),
      signature.subarray(0, -1),
      concatBytes(signature, Uint8Array.of(0)),
    ]) {
      expect(key.publicKey.verify(message, spoilt)).toBe(false);
    }
  });

  it('never ignores an option', async () => {
    const signature = await key.sign(message);
    const hash = algorithm === 'ecdsa-p384' ? 'sha512' : 'sha384';
    for (const options of [
      { hash },
      { pssSaltLength: 0 },
      { ecdsaEncoding: 'ieee-p1363' },
      { context: message },
      { context: new Uint8Array(256) },
    ] as const) {
      expect(key.publicKey.verify(message, signature, options)).toBe(false);
    }
  });

  it(`takes a context of up to ${maxContext} bytes`, async () => {
    const context = new Uint8Array(maxContext);
    expect(key.publicKey.verify(message, await key.sign(message, { context }), { context })).toBe(true);
    await expect(key.sign(message, { context: new Uint8Array(maxContext + 1) })).rejects.toEqual(
      refusal('SIGNATURE_CONTEXT_INVALID'),
    );
  });

  it('shows nothing but its public key', () => {
    expect(JSON.stringify(key)).toBe(JSON.stringify({ publicKey: key.publicKey }));
    expect(inspect({ ...key, publicKey: 0 }, { showHidden: true, depth: 3 })).not.toMatch(
      /Array|Buffer|KeyObject/,
    );
    expect(Reflect.ownKeys(key).filter((name) => name !== 'signDigest')).toEqual([
      'publicKey',
      'sign',
      'exportPkcs8',
    ]);
  });

  it('checks the public key in a version 2 PKCS#8 file', async () => {
    const [, identifier, secret] = readDer(key.exportPkcs8()).children;
    const file = (version: number, publicKey: Uint8Array) =>
      writeSequence(
        writeUnsigned(version),
        identifier!.raw,
        secret!.raw,
        writeElement(0x81, Uint8Array.of(0), publicKey),
      );
    const own = readSpki(key.publicKey.spki).key;
    const other = readSpki((await generateKey(algorithm)).publicKey.spki).key;
    expect(importPrivateKey(file(1, own)).publicKey.spki).toEqual(key.publicKey.spki);
    expect(() => importPrivateKey(file(1, other))).toThrow(refusal('KEY_MALFORMED'));
    expect(() => importPrivateKey(file(2, own))).toThrow(refusal('KEY_MALFORMED'));
  });

  it.each([
    ['public', key.publicKey.spki, (bytes: Uint8Array) => assertStrongKey(importPublicKey(bytes))],
    ['private', key.exportPkcs8(), importPrivateKey],
  ])('answers a mutated %s key with a key or an invalid-input error', async (_, bytes, read) => {
    await fc.assert(
      fc.property(fc.nat(bytes.length - 1), fc.nat(255), (index, byte) => {
        try {
          read(bytes.with(index, byte));
        } catch (error) {
          expect(error).toSatisfy((thrown) => hasKind(thrown, 'invalid'));
        }
      }),
    );
  });
});
