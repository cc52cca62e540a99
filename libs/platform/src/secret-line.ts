import { decodeText } from '@rootline/codec';
import { PkiError } from '@rootline/errors';

const invalid = (flaw: string): PkiError => new PkiError('SECRET_FILE_INVALID', flaw);

/** The one line of a file, without the blank lines around it. Spaces on the line are part of the secret. */
export function parseSecretLine(file: Uint8Array): string {
  const [line, ...others] = decodeText(file)
    .split('\n')
    .filter((one) => one.trim() !== '');
  if (line === undefined) throw invalid('it is empty; put the secret on its first line');
  if (others.length > 0) throw invalid('it has several lines; keep only the one with the secret');
  if (/[\0\ufffd]/.test(line)) throw invalid('it is not text in UTF-8 or UTF-16; save it as UTF-8');
  return line;
}
