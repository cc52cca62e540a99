import { closeSync, openSync, readSync } from 'node:fs';
import { createRequire } from 'node:module';
import { decodeText } from '@rootline/codec';
import { messageOf, PkiError } from '@rootline/errors';
import { describeFileError } from '../files.ts';

const MAX_BYTES = 1024 * 1024;

/** The wrong file may be huge, or a device that never ends. */
function readStart(file: string, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  const descriptor = openSync(file, 'r');
  try {
    let filled = 0;
    for (let read = 1; read > 0 && filled < length; filled += read)
      read = readSync(descriptor, bytes.subarray(filled));
    return bytes.subarray(0, filled);
  } finally {
    closeSync(descriptor);
  }
}

/** Reads YAML, and so JSON too. */
export function readConfigFile(file: string): Record<string, unknown> {
  const refuse = (cause: string, remedy = 'correct it'): PkiError =>
    new PkiError('SETTING_INVALID', `The configuration file ${file} ${cause}; ${remedy}.`);

  let bytes: Uint8Array;
  try {
    bytes = readStart(file, MAX_BYTES + 1);
  } catch (error) {
    throw refuse(`cannot be read (${describeFileError(error)})`, 'check the path and its permissions');
  }
  if (bytes.length > MAX_BYTES) throw refuse('is larger than 1 MiB', 'check that it is the right file');

  // Most starts have no file, and are spared loading the parser.
  const yaml = createRequire(import.meta.url)('yaml') as typeof import('yaml');
  const text = decodeText(bytes);
  if (text.includes('\ufffd')) throw refuse('is in an unknown encoding', 'save it as UTF-8');
  // Every value but null stays text, as in a variable: YAML would turn the name 007 into 7.
  const document = yaml.parseDocument(text, { schema: 'failsafe', customTags: ['null'] });
  const [problem] = [...document.errors, ...document.warnings];
  if (problem) {
    // The parser's own message quotes the line, which may hold a password.
    const cause = problem.code.toLowerCase().replaceAll('_', ' ');
    throw refuse(`is not valid YAML or JSON (${cause} on line ${problem.linePos?.[0].line ?? 1})`);
  }
  let settings: unknown;
  try {
    settings = document.toJS() ?? {};
  } catch (error) {
    throw refuse(`is not valid YAML or JSON (${messageOf(error).split(':')[0] ?? ''})`);
  }
  if (typeof settings !== 'object' || Array.isArray(settings)) {
    throw refuse('does not hold `key: value` lines');
  }
  return settings as Record<string, unknown>;
}
