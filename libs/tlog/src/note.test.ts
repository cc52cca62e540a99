import { utf8 } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { describe, expect, it, vi } from 'vitest';
import { expectReturnsOrRefuses, flipBit, refusal, textNear } from '../test/spoil.ts';
import { noteVerifier } from './note-key.ts';
import { formatNote, parseNote, verifyNoteSignature } from './note.ts';

const LINE = '— key AAECAwQ=\n';

describe('parseNote', () => {
  it('splits at the last empty line', () => {
    expect(parseNote(`one\n\n${LINE}\n${LINE}`)).toEqual({
      text: `one\n\n${LINE}`,
      signatures: [{ name: 'key', keyId: Uint8Array.of(0, 1, 2, 3), signature: Uint8Array.of(4) }],
    });
  });

  it('reads 100 signatures of the size of ML-DSA-44', () => {
    expect(parseNote(`text\n\n${`— key ${'A'.repeat(3244)}\n`.repeat(100)}`).signatures).toHaveLength(100);
  });

  it.each([
    ['101 signatures', `text\n\n${LINE.repeat(101)}`],
    ['too many characters', `${'a'.repeat(512 * 1024)}\n\n${LINE}`],
    ['too many bytes', `${'é'.repeat(256 * 1024)}\n\n${LINE}`],
  ])('refuses %s', (_, note) => {
    expect(() => parseNote(note)).toThrow(refusal('NOTE_TOO_LARGE'));
  });

  it.each([
    ['no empty line', `text\n${LINE}`],
    ['no signature', 'text\n\n'],
    ['no final newline', `text\n\n${LINE.trim()}x`],
    ['an empty last line', `text\n\n${LINE}\n`],
    ['a carriage return', `text\r\n\n${LINE}`],
    ['half a surrogate pair', `\ud800\n\n${LINE}`],
    ['a hyphen for the dash', 'text\n\n- key AAECAwQ=\n'],
    ['a plus in a name', 'text\n\n— a+b AAECAwQ=\n'],
    ['a wide space in a name', 'text\n\n— a\u2003b AAECAwQ=\n'],
    ['only a key ID', 'text\n\n— key AAECAw==\n'],
    ['unpadded base64', 'text\n\n— key AAECAwQ\n'],
    ['spare bits in base64', 'text\n\n— key AAECAwR=\n'],
  ])('refuses a note with %s', (_, note) => {
    expect(() => parseNote(note)).toThrow(refusal('NOTE_MALFORMED'));
  });

  it('refuses any text that it would not write back the same', async () => {
    await expectReturnsOrRefuses(textNear(`some\ntext\n\n${LINE}${LINE}`), parseNote, (note, text) => {
      expect(formatNote(note)).toBe(text);
    });
  });
});

describe('verifyNoteSignature', async () => {
  const key = await generateKey('ed25519');
  const verifier = noteVerifier('ed25519', 'example.org', key.publicKey);
  const text = 'some text\n';
  const good = { name: verifier.name, keyId: verifier.keyId, signature: await key.sign(utf8(text)) };
  const bad = { ...good, signature: flipBit(good.signature) };

  it('verifies a repeated line once', () => {
    const verify = vi.fn(verifier.verify);
    const note = parseNote(formatNote({ text, signatures: Array(100).fill(good) }));
    verifyNoteSignature(note, { ...verifier, verify });
    expect(verify).toHaveBeenCalledOnce();
  });

  it('skips the lines of other keys', () => {
    const signatures = [{ ...bad, name: 'other' }, { ...bad, keyId: flipBit(good.keyId) }, good];
    expect(verifyNoteSignature({ text, signatures }, verifier)).toEqual({ timestamp: 0 });
  });

  it.each([
    ['another name', [{ ...good, name: 'other' }], 'NOTE_SIGNATURE_MISSING'],
    ['another key ID', [{ ...good, keyId: flipBit(good.keyId) }], 'NOTE_SIGNATURE_MISSING'],
    ['a bad signature', [bad], 'NOTE_SIGNATURE_INVALID'],
    ['a bad signature after a good one', [good, bad], 'NOTE_SIGNATURE_INVALID'],
  ])('refuses %s', (_, signatures, code) => {
    expect(() => verifyNoteSignature({ text, signatures }, verifier)).toThrow(refusal(code));
  });
});
