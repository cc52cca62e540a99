import { blocksOfKind, describeMismatch, readBlocks, readingAs } from '@rootline/codec';
import type { PublicKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';

/** The one SubjectPublicKeyInfo in a file, in PEM or DER. */
export function readPublicKey(file: Uint8Array): PublicKey {
  const blocks = readingAs('KEY_MALFORMED', 'the public key', () => readBlocks(file));
  const [key, another] = blocksOfKind(blocks, 'public key');
  if (!key) throw new PkiError('KEY_MALFORMED', describeMismatch('public key', blocks));
  if (another) throw new PkiError('KEY_MALFORMED', 'the file holds more than one public key');
  return importPublicKey(key.der);
}
