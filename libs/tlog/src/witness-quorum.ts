import { bytesEqual } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { parseCosignerKey } from './cosignature.ts';
import { type NoteVerifier, parseNote, verifyNoteSignature } from './note.ts';

export interface WitnessPolicy {
  /** Keys of one name belong to one witness, which counts once. */
  readonly keys: readonly NoteVerifier[];
  readonly quorum: number;
}

/** Without a quorum, every witness must cosign. */
export function witnessPolicy(vkeys: readonly string[], quorum?: number): WitnessPolicy {
  const keys = [...new Set(vkeys)].map(parseCosignerKey);
  const materials = keys.map(({ vkey }) => vkey.split('+').slice(2).join('+'));
  // An Ed25519 cosignature does not cover its signer's name, so it could be counted under each.
  if (new Set(materials).size < keys.length)
    throw new PkiError('USAGE', 'two witnesses have the same key; give it once');
  const witnesses = new Set(keys.map(({ name }) => name)).size;
  const wanted = quorum ?? witnesses;
  if (!Number.isInteger(wanted) || wanted < 1 || wanted > witnesses)
    throw new PkiError('USAGE', `the quorum is from 1 to the number of witnesses, which is ${witnesses}`);
  return { keys, quorum: wanted };
}

/** The witnesses that cosigned at a time that `isTimely`. A wrong line by one of the keys is a refusal. */
export function cosignersOf(
  checkpoint: string,
  { keys }: WitnessPolicy,
  isTimely: (timestamp: number) => boolean = () => true,
): string[] {
  const note = parseNote(checkpoint);
  const [origin] = note.text.split('\n');
  const hasLine = (key: NoteVerifier): boolean =>
    note.signatures.some(({ name, keyId }) => name === key.name && bytesEqual(keyId, key.keyId));
  // The log's own ML-DSA line has a cosignature's type.
  const signed = keys.filter((key) => key.name !== origin && hasLine(key));
  const timely = signed.filter((key) => isTimely(verifyNoteSignature(note, key).timestamp));
  return [...new Set(timely.map(({ name }) => name))];
}
