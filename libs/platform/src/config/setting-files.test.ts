import { mkdtempDisposableSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toPem } from '@rootline/codec';
import { afterAll, expect, it } from 'vitest';
import { createTestHierarchy } from '../identity/testing.ts';
import { readPasswordFile, readRootsFile } from './setting-files.ts';

const directory = mkdtempDisposableSync(join(tmpdir(), 'rootline-test-'));
afterAll(() => directory.remove());

function saved(content: string | Uint8Array) {
  const file = join(directory.path, 'file');
  writeFileSync(file, content);
  return file;
}

const { root, issuing } = await createTestHierarchy();
const ROOTS = [root, issuing].map(({ der }) => toPem('CERTIFICATE', der));
const REFUSAL = expect.objectContaining({
  code: 'SETTING_INVALID',
  message: expect.stringContaining('correct X'),
});

it.each<[string, (text: string) => string | Uint8Array]>([
  ['as they are', (text) => text],
  ['with a BOM', (text) => `\ufeff${text}`],
  ['as UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['with CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['with a blank line after', (text) => `${text}  \n`],
  ['with a blank line before', (text) => `\n${text}`],
  ['without a last line end', (text) => text.trimEnd()],
])('reads roots and passwords saved %s', (_, resave) => {
  expect(readRootsFile('X', saved(resave(`# Ours\n${ROOTS.join('\n')}`)))).toEqual(ROOTS);
  expect(readPasswordFile('X', saved(resave(' pä ss\n')))).toBe(' pä ss');
});

it('reads a root in DER', () => {
  expect(readRootsFile('X', saved(root.der))).toEqual([ROOTS[0]]);
});

it.each([
  ['is empty', ''],
  ['is blank', ' \n'],
  ['is in UTF-32', Buffer.from('\ufeff\0a\0b\0', 'utf16le')],
  ['has two lines', 'hunter2\nmore\n'],
  ['is in a legacy code page', Buffer.from('hunter2ä', 'latin1')],
])('refuses a file that %s, without quoting it', (_, content) => {
  for (const read of [readPasswordFile, readRootsFile]) {
    expect(() => read('X', saved(content))).toThrow(REFUSAL);
    expect(() => read('X', saved(content))).not.toThrow('hunter2');
  }
});
