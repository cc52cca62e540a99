import { concatBytes, toBase64, u64, utf8 } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { describe, expect, it } from 'vitest';
import { bytesNear, expectReturnsOrRefuses, flipBit, refusal, textNear } from '../test/spoil.ts';
import { noteVerifier, parseVerifierKey } from './note-key.ts';
import { cosignWithMlDsa, signTreeHead } from './signature-types.ts';

const name = 'log.example';
const tree = { origin: name, size: 7, root: new Uint8Array(32).fill(9) };
const text = `${name}\n7\n${toBase64(tree.root)}\n`;
const ed25519 = await generateKey('ed25519');
const ecdsa = await generateKey('ecdsa-p256');
const mlDsa = await generateKey('ml-dsa-44');
const cosign = async (body: string, seconds = 5) =>
  concatBytes(u64(seconds), await ed25519.sign(utf8(`cosignature/v1\ntime ${seconds}\n${body}`)));

describe.each([
  ['ed25519', ed25519, await ed25519.sign(utf8(text)), 0, false],
  ['ed25519-cosignature', ed25519, await cosign(text), 5000, false],
  ['rfc6962', ecdsa, await signTreeHead(tree, 5678, ecdsa), 5678, false],
  ['ml-dsa-44-cosignature', mlDsa, await cosignWithMlDsa(name, tree, 5678, mlDsa), 5000, true],
] as const)('a key of type %s', (type, key, signature, timestamp, ignoresExtensions) => {
  const { vkey } = noteVerifier(type, name, key.publicKey);
  const verifier = parseVerifierKey(vkey);

  it('verifies after a trip through its vkey', () => {
    expect(verifier.verify(text, signature)).toEqual({ timestamp });
  });

  it.each([
    ['origin', `x${text}`],
    ['size', text.replace('\n7\n', '\n8\n')],
    ['spelling of the size', text.replace('\n7\n', '\n07\n')],
    ['root', `${name}\n7\n${toBase64(flipBit(tree.root))}\n`],
    ['ending', text.trim()],
  ])('does not accept another %s', (_, other) => {
    expect(verifier.verify(other, signature)).toBeUndefined();
  });

  it(`${ignoresExtensions ? 'ignores' : 'does not accept'} an added line`, () => {
    expect(verifier.verify(`${text}more\n`, signature) !== undefined).toBe(ignoresExtensions);
  });

  it('accepts no other signature field', async () => {
    expect(verifier.verify(text, flipBit(signature, 7))).toBeUndefined();
    await expectReturnsOrRefuses(
      bytesNear(signature),
      (field) => verifier.verify(text, field),
      (result, field) => expect(result !== undefined).toBe(toBase64(field) === toBase64(signature)),
    );
  });

  it('is read from no other vkey', async () => {
    await expectReturnsOrRefuses(textNear(vkey), parseVerifierKey, (_, input) => expect(input).toBe(vkey));
  });
});

describe('an Ed25519 cosignature', () => {
  const verifier = noteVerifier('ed25519-cosignature', name, ed25519.publicKey);

  it('must be over a checkpoint', async () => {
    expect(verifier.verify('text\n', await cosign('text\n'))).toBeUndefined();
  });

  it('must have a time that is exact in milliseconds', async () => {
    expect(verifier.verify(text, await cosign(text, 2 ** 50))).toBeUndefined();
  });
});

describe('parseVerifierKey', () => {
  const { vkey } = noteVerifier('ed25519', name, ed25519.publicKey);
  const withKey = (...parts: Uint8Array[]) => `${name}+00000000+${toBase64(concatBytes(...parts))}`;

  it.each([
    ['no key', `${name}+00000000`, 'NOTE_KEY_MALFORMED'],
    ['bad base64', `${vkey}!`, 'NOTE_KEY_MALFORMED'],
    ['the ID of another name', `x${vkey}`, 'NOTE_KEY_MALFORMED'],
    ['a short key', withKey(Uint8Array.of(1), new Uint8Array(31)), 'NOTE_KEY_MALFORMED'],
    ['too many characters', withKey(Uint8Array.of(2), new Uint8Array(4096)), 'NOTE_KEY_MALFORMED'],
    ['an unknown type', withKey(Uint8Array.of(2), ecdsa.publicKey.spki), 'LOG_KEY_UNSUPPORTED'],
    ['a key that its type forbids', withKey(Uint8Array.of(5), ed25519.publicKey.spki), 'LOG_KEY_UNSUPPORTED'],
  ])('refuses %s', (_, input, code) => {
    expect(() => parseVerifierKey(input)).toThrow(refusal(code));
  });
});

it.each(['', 'a b', 'a+b', 'a'.repeat(256)])('refuses the key name %j', (other) => {
  expect(() => noteVerifier('ed25519', other, ed25519.publicKey)).toThrow(refusal('NOTE_KEY_MALFORMED'));
});
