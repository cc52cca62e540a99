// Signed notes: c2sp.org/signed-note.
import { bytesEqual, concatBytes, toBase64, toHex, utf8 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { parseBase64 } from './base64.ts';

export const KEY_ID_LENGTH = 4;

// An ML-DSA-44 line has 3.3 kB, so the largest number of them fits.
const MAX_NOTE_BYTES = 512 * 1024;
const MAX_SIGNATURES = 100;

export interface NoteSignature {
  readonly name: string;
  readonly keyId: Uint8Array;
  readonly signature: Uint8Array;
}

export interface Note {
  /** With its final newline. */
  readonly text: string;
  readonly signatures: readonly NoteSignature[];
}

export interface NoteVerifier {
  readonly name: string;
  readonly keyId: Uint8Array;
  /** The key in the text form that other tools take. */
  readonly vkey: string;
  /** Returns `undefined` if `signature` does not cover `text`. */
  verify(text: string, signature: Uint8Array): VerifiedSignature | undefined;
}

export interface VerifiedSignature {
  /** Milliseconds since the epoch, as signed; 0 for a kind of signature that has no time. */
  readonly timestamp: number;
}

export function isKeyName(name: string): boolean {
  return /^[^\p{White_Space}\p{Cc}\p{Surrogate}+]+$/u.test(name);
}

/** Splits a note. Nothing in the result is verified. */
export function parseNote(note: string): Note {
  if (note.length > MAX_NOTE_BYTES || utf8(note).length > MAX_NOTE_BYTES) {
    throw new PkiError('NOTE_TOO_LARGE', `a note has at most ${MAX_NOTE_BYTES} bytes`);
  }
  if (!note.isWellFormed() || /[^\n -\u{10ffff}]/u.test(note)) {
    throw new PkiError('NOTE_MALFORMED', 'a note is Unicode text whose only control character is newline');
  }
  const split = note.lastIndexOf('\n\n');
  if (split < 0 || !note.endsWith('\n')) {
    throw new PkiError('NOTE_MALFORMED', 'a note is text, an empty line and signature lines');
  }
  const lines = note.slice(split + 2, -1).split('\n', MAX_SIGNATURES + 1);
  if (lines.length > MAX_SIGNATURES) {
    throw new PkiError('NOTE_TOO_LARGE', `a note has at most ${MAX_SIGNATURES} signatures`);
  }
  return { text: note.slice(0, split + 1), signatures: lines.map(parseSignatureLine) };
}

export function formatNote({ text, signatures }: Note): string {
  const lines = signatures.map(
    ({ name, keyId, signature }) => `— ${name} ${toBase64(concatBytes(keyId, signature))}\n`,
  );
  return `${text}\n${lines.join('')}`;
}

/** Demands a line by this key, and that all its lines are good. Lines by other keys are skipped. */
export function verifyNoteSignature({ text, signatures }: Note, verifier: NoteVerifier): VerifiedSignature {
  const key = `${verifier.name}+${toHex(verifier.keyId)}`;
  const own = signatures.filter(
    ({ name, keyId }) => name === verifier.name && bytesEqual(keyId, verifier.keyId),
  );
  // Anyone can repeat a good line, to multiply the work.
  const distinct = new Map(own.map(({ signature }) => [toBase64(signature), signature]));
  const [first] = [...distinct.values()].map((signature) => {
    const verified = verifier.verify(text, signature);
    if (!verified) throw new PkiError('NOTE_SIGNATURE_INVALID', `the signature by ${key} is wrong`);
    return verified;
  });
  if (!first) throw new PkiError('NOTE_SIGNATURE_MISSING', `there is no signature by ${key}`);
  return first;
}

function parseSignatureLine(line: string): NoteSignature {
  const [, name = '', encoded = ''] = /^— ([^ ]+) ([^ ]+)$/.exec(line) ?? [];
  const bytes = parseBase64(encoded);
  if (!isKeyName(name) || !bytes || bytes.length <= KEY_ID_LENGTH) {
    throw new PkiError(
      'NOTE_MALFORMED',
      'a signature line is "— <key name> <base64 of key ID and signature>"',
    );
  }
  return { name, keyId: bytes.subarray(0, KEY_ID_LENGTH), signature: bytes.subarray(KEY_ID_LENGTH) };
}
