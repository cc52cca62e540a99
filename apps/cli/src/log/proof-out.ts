import { PkiError } from '@rootline/errors';
import { readIfPresent, writeDurably, writing } from '@rootline/platform/files';
import { misuse } from '../actions.ts';

/** A slip of the hand must not replace a key or a certificate. */
export async function assertMayHoldProof(flag: string, file: string): Promise<void> {
  if (file === '-') throw misuse(`${flag} takes a file's name, not "-"`);
  const old = await writing(file, () => readIfPresent(file));
  if (old?.length && !Buffer.from(old).includes('c2sp.org/tlog-proof'))
    throw new PkiError('FILE_EXISTS', `${file} exists and is not a proof; choose another name`);
}

export async function writeProof(file: string, proof: string): Promise<void> {
  await writing(file, () => writeDurably(file, proof, { mode: 0o644 }));
}
