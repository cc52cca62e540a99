import { concatBytes, toBase64 } from '@rootline/codec';
import type { Signer } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { describe, expect, it, vi } from 'vitest';
import { expectReturnsOrRefuses, flipBit, refusal, textNear } from '../test/spoil.ts';
import { assertValidOrigin } from './checkpoint-text.ts';
import { checkpointVerifierKeys, signCheckpoint, verifyCheckpoint } from './checkpoint.ts';
import { EMPTY_ROOT } from './hashing.ts';
import { parseVerifierKey } from './note-key.ts';
import { formatNote, type NoteSignature, parseNote, verifyNoteSignature } from './note.ts';

const origin = 'pki.example:8443/log/certificates';
const signers = { ecdsa: await generateKey('ecdsa-p256'), mlDsa: await generateKey('ml-dsa-44') };
const keys = { origin, ecdsa: signers.ecdsa.publicKey, mlDsa: signers.mlDsa.publicKey };
const head = { origin, size: 2 ** 40 + 1, root: new Uint8Array(32).fill(7), timestamp: 1_797_724_800_999 };
const root = toBase64(head.root);

const checkpoint = await signCheckpoint(head, signers);
const { text, signatures } = parseNote(checkpoint);
const [ecdsa, mlDsa] = signatures as [NoteSignature, NoteSignature];
const withLines = (...lines: NoteSignature[]) => formatNote({ text, signatures: lines });
const withText = (other: string) => formatNote({ text: other, signatures });
const spoiled = (line: NoteSignature) => ({ ...line, signature: flipBit(line.signature, 20) });
const watched = (signer: Signer) => ({
  publicKey: signer.publicKey,
  sign: vi.fn((message: Uint8Array) => signer.sign(message)),
});

describe('signCheckpoint', () => {
  it('writes three lines, signed twice under the origin', () => {
    expect(text).toBe(`${origin}\n1099511627777\n${root}\n`);
    expect(signatures.map(({ name }) => name)).toEqual([origin, origin]);
  });

  it('asks for both signatures before either has come', async () => {
    const both = { ecdsa: watched(signers.ecdsa), mlDsa: watched(signers.mlDsa) };
    const pending = signCheckpoint(head, both);
    expect(both.ecdsa.sign).toHaveBeenCalledOnce();
    expect(both.mlDsa.sign).toHaveBeenCalledOnce();
    await pending;
  });

  it.each([
    ['a bad origin', { origin: 'a b' }, 'LOG_ORIGIN_INVALID'],
    ['an unsafe size', { size: 2 ** 53 }, 'MERKLE_OUT_OF_RANGE'],
    ['a short root', { root: new Uint8Array(31) }, 'MERKLE_HASH_MALFORMED'],
    ['a fractional time', { timestamp: 1.5 }, 'CHECKPOINT_MALFORMED'],
    ['size 0 and a root', { size: 0 }, 'CHECKPOINT_MALFORMED'],
  ])('signs nothing for a head with %s', async (_, change, code) => {
    const both = { ecdsa: watched(signers.ecdsa), mlDsa: watched(signers.mlDsa) };
    await expect(signCheckpoint({ ...head, ...change }, both)).rejects.toEqual(refusal(code));
    expect(both.ecdsa.sign).not.toHaveBeenCalled();
    expect(both.mlDsa.sign).not.toHaveBeenCalled();
  });

  it.each([
    ['ecdsa', 'ecdsa-p384'],
    ['mlDsa', 'ml-dsa-65'],
  ] as const)('refuses as its %s key one of %s', async (role, algorithm) => {
    const wrong = { ...signers, [role]: await generateKey(algorithm) };
    await expect(signCheckpoint(head, wrong)).rejects.toEqual(refusal('LOG_KEY_UNSUPPORTED'));
  });
});

describe('verifyCheckpoint', () => {
  it('returns the head that was signed', () => {
    expect(verifyCheckpoint(checkpoint, keys)).toEqual(head);
  });

  it('accepts the empty tree', async () => {
    const empty = await signCheckpoint({ ...head, size: 0, root: EMPTY_ROOT }, signers);
    expect(verifyCheckpoint(empty, keys).size).toBe(0);
  });

  it('accepts lines in any order, among those of other keys', () => {
    expect(verifyCheckpoint(withLines(mlDsa, { ...spoiled(ecdsa), name: 'witness' }, ecdsa), keys)).toEqual(
      head,
    );
  });

  it.each([
    ['no signature block', text, 'NOTE_MALFORMED'],
    ['no root', withText(`${origin}\n1\n`), 'CHECKPOINT_MALFORMED'],
    ['an empty origin', withText(`\n1\n${root}\n`), 'CHECKPOINT_MALFORMED'],
    ['an overlong origin', withText(`${'a'.repeat(256)}\n1\n${root}\n`), 'CHECKPOINT_MALFORMED'],
    ['a fourth line', withText(`${text}more\n`), 'CHECKPOINT_MALFORMED'],
    ['a leading zero', withText(`${origin}\n01\n${root}\n`), 'CHECKPOINT_MALFORMED'],
    ['a negative size', withText(`${origin}\n-1\n${root}\n`), 'CHECKPOINT_MALFORMED'],
    ['an unsafe size', withText(`${origin}\n${2 ** 53}\n${root}\n`), 'CHECKPOINT_MALFORMED'],
    ['a short root', withText(`${origin}\n1\nAAAA\n`), 'CHECKPOINT_MALFORMED'],
    ['size 0 and a root', withText(`${origin}\n0\n${root}\n`), 'CHECKPOINT_MALFORMED'],
    ['another origin', withText(`x${text}`), 'CHECKPOINT_WRONG_ORIGIN'],
    ['another size', withText(`${origin}\n1\n${root}\n`), 'NOTE_SIGNATURE_INVALID'],
    ['the ML-DSA line stripped', withLines(ecdsa), 'NOTE_SIGNATURE_MISSING'],
    ['the ECDSA line stripped', withLines(mlDsa), 'NOTE_SIGNATURE_MISSING'],
    ['the ECDSA line twice instead', withLines(ecdsa, ecdsa), 'NOTE_SIGNATURE_MISSING'],
    ['a bad ECDSA signature', withLines(spoiled(ecdsa), mlDsa), 'NOTE_SIGNATURE_INVALID'],
    ['a bad ML-DSA signature', withLines(ecdsa, spoiled(mlDsa)), 'NOTE_SIGNATURE_INVALID'],
  ])('refuses a checkpoint with %s', (_, note, code) => {
    expect(() => verifyCheckpoint(note, keys)).toThrow(refusal(code));
  });

  it('lets the ML-DSA line be the later one, but not the ECDSA line', async () => {
    const later = parseNote(
      await signCheckpoint({ ...head, timestamp: head.timestamp + 1 }, signers),
    ).signatures;
    expect(verifyCheckpoint(withLines(ecdsa, later[1]!), keys)).toEqual(head);
    expect(() => verifyCheckpoint(withLines(later[0]!, mlDsa), keys)).toThrow(
      refusal('CHECKPOINT_TIME_MISMATCH'),
    );
  });

  it('returns no other head, whatever the text', async () => {
    await expectReturnsOrRefuses(
      textNear(checkpoint),
      (note) => verifyCheckpoint(note, keys),
      (result) => expect(result).toEqual(head),
    );
  });
});

describe('checkpointVerifierKeys', () => {
  it('gives a vkey for each line', () => {
    const verified = checkpointVerifierKeys(keys).map((vkey) =>
      verifyNoteSignature({ text, signatures }, parseVerifierKey(vkey)),
    );
    expect(verified).toEqual([{ timestamp: head.timestamp }, { timestamp: head.timestamp - 999 }]);
  });

  it('puts the whole SPKI in the RFC 6962 one', () => {
    expect(checkpointVerifierKeys(keys)[0]).toContain(
      `+${toBase64(concatBytes(Uint8Array.of(5), keys.ecdsa.spki))}`,
    );
  });
});

describe('assertValidOrigin', () => {
  it.each(['localhost:8443/log/certificates', '[::1]:8443/log', 'a'.repeat(255)])('accepts %s', (good) => {
    expect(() => assertValidOrigin(good)).not.toThrow();
  });

  it.each([
    '',
    'a b',
    'a+b',
    'a\nb',
    'a\0',
    'a\ud800',
    'é'.repeat(128),
    'https://log.example',
    'log.example/',
  ])('refuses %j', (bad) => {
    expect(() => assertValidOrigin(bad)).toThrow(refusal('LOG_ORIGIN_INVALID'));
  });
});
