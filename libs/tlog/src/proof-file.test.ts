import { utf8 } from '@rootline/codec';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatProofFile, parseProofFile } from './proof-file.ts';

const CHECKPOINT = 'log.test\n5\nAAAA\n\n— log.test AAAAAAAA\n— witness.test BBBBBBBB\n';
const proof = { extra: Uint8Array.of(1, 2), index: 4, hashes: [new Uint8Array(32)], checkpoint: CHECKPOINT };
const FILE = `c2sp.org/tlog-proof@v1\nextra AQI=\nindex 4\n${'A'.repeat(43)}=\n\n${CHECKPOINT}`;

it('writes the lines of the specification', () => {
  expect(formatProofFile(proof)).toBe(FILE);
});

it.each([
  ['a BOM and CRLF', utf8(`\ufeff${FILE.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', Buffer.from(`\ufeff${FILE}`, 'utf16le')],
  ['no last line end', utf8(FILE.trimEnd())],
  ['text around it, indented', utf8(`The proof:\n\n${FILE.replace(/^/gm, '  ')}\nRegards\n`)],
])('reads a file with %s', (_, file) => {
  expect(parseProofFile(file)).toEqual(proof);
});

it.each([
  ['@v1', '@v2', 'first line'],
  ['AQI=', 'AQI', 'extra'],
  ['index 4', 'index 04', 'index'],
  ['index 4', 'index 9007199254740992', 'index'],
  ['A=\n', '\n', 'hash'],
  ['index 4\n', `index 4\n${`${'A'.repeat(43)}=\n`.repeat(63)}`, 'more than 63'],
  [/—/g, '-', 'UTF-8'],
])('refuses %s turned into %j', (from, to, message) => {
  expect(() => parseProofFile(utf8(FILE.replace(from, to)))).toThrow(
    expect.objectContaining({ code: 'PROOF_FILE_MALFORMED', message: expect.stringContaining(message) }),
  );
});

it('reads back what it writes', async () => {
  const any = fc.record({
    extra: fc.option(fc.uint8Array({ minLength: 1 }), { nil: undefined }),
    index: fc.maxSafeNat(),
    hashes: fc.array(fc.uint8Array({ minLength: 32, maxLength: 32 }), { maxLength: 63 }),
    checkpoint: fc.constant(CHECKPOINT),
  });
  await fc.assert(
    fc.property(any, (given) => {
      expect(parseProofFile(utf8(formatProofFile(given)))).toEqual(given);
    }),
  );
});
