// What a witness signs, and what a log takes from it: c2sp.org/tlog-cosignature.
import { bytesEqual, concatBytes, fromBase64, u64, utf8 } from '@rootline/codec';
import type { Signer } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { parseCheckpointText } from './checkpoint-text.ts';
import { noteVerifier, parseVerifierKey } from './note-key.ts';
import {
  formatNote,
  type Note,
  type NoteSignature,
  type NoteVerifier,
  parseNote,
  verifyNoteSignature,
} from './note.ts';
import { cosignWithMlDsa } from './signature-types.ts';

const ED25519_COSIGNATURE = 4;
const ML_DSA_COSIGNATURE = 6;
const MAX_CLOCK_LEAD_MS = 5 * 60_000;

export interface Cosigner {
  readonly name: string;
  readonly ed25519: Signer;
  readonly mlDsa: Signer;
}

const typeOf = ({ name, vkey }: NoteVerifier): number | undefined =>
  fromBase64(vkey.slice(`${name}+01234567+`.length))[0];

export function coversExtensionLines(verifier: NoteVerifier): boolean {
  return typeOf(verifier) !== ML_DSA_COSIGNATURE;
}

/** Type 04, then type 06. */
export function cosignerVerifiers({ name, ed25519, mlDsa }: Cosigner): [NoteVerifier, NoteVerifier] {
  return [
    noteVerifier('ed25519-cosignature', name, ed25519.publicKey),
    noteVerifier('ml-dsa-44-cosignature', name, mlDsa.publicKey),
  ];
}

export function parseCosignerKey(vkey: string): NoteVerifier {
  const verifier = parseVerifierKey(vkey);
  if (typeOf(verifier) === ED25519_COSIGNATURE || typeOf(verifier) === ML_DSA_COSIGNATURE) return verifier;
  throw new PkiError('LOG_KEY_UNSUPPORTED', "a witness's verifier key has type 4 (Ed25519) or 6 (ML-DSA-44)");
}

/** The lines to append to the checkpoint that has this text. `now` is in milliseconds. */
export async function cosign(text: string, cosigner: Cosigner, now: number): Promise<string> {
  const tree = parseCheckpointText(text);
  if (!tree) throw new PkiError('CHECKPOINT_MALFORMED', 'only a checkpoint can be cosigned');
  const { name, ed25519, mlDsa } = cosigner;
  const seconds = Math.floor(now / 1000);
  const [classicalKey, postQuantumKey] = cosignerVerifiers(cosigner);
  const [classical, postQuantum] = await Promise.all([
    ed25519.sign(utf8(`cosignature/v1\ntime ${seconds}\n${text}`)),
    cosignWithMlDsa(name, tree, now, mlDsa),
  ]);
  return formatLines([
    { name, keyId: classicalKey.keyId, signature: concatBytes(u64(seconds), classical) },
    { name, keyId: postQuantumKey.keyId, signature: postQuantum },
  ]);
}

/** Demands a good line by every key, and returns just one line for each. */
export function linesBy(note: Note, verifiers: readonly NoteVerifier[]): string {
  for (const verifier of verifiers) verifyNoteSignature(note, verifier);
  return formatLines(
    verifiers.flatMap(
      ({ name, keyId }) =>
        note.signatures.find((line) => line.name === name && bytesEqual(line.keyId, keyId)) ?? [],
    ),
  );
}

/** What may be kept of a witness's answer about the checkpoint that has this text. */
export function acceptCosignatures(
  text: string,
  answer: string,
  verifiers: readonly NoteVerifier[],
  now: number,
): string {
  const note = parseNote(`${text}\n${answer}`);
  // An empty line in the answer would move the end of the text, and with it what is signed.
  if (note.text !== text) throw new PkiError('NOTE_MALFORMED', 'an answer holds only signature lines');
  for (const verifier of verifiers) {
    const { timestamp } = verifyNoteSignature(note, verifier);
    if (timestamp === 0 || timestamp > now + MAX_CLOCK_LEAD_MS)
      throw new PkiError('COSIGNATURE_TIME_INVALID', 'a cosignature has no time, or is dated in the future');
  }
  return linesBy(note, verifiers);
}

function formatLines(signatures: readonly NoteSignature[]): string {
  return formatNote({ text: '', signatures }).slice('\n'.length);
}
