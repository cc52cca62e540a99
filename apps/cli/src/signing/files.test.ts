import { createHash, randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BUNDLE_TYPE } from '@rootline/signatures';
import * as fc from 'fast-check';
import { afterAll, describe, expect, it, vi } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { Artifact } from './artifact.ts';
import { assertAmongSigned, attachmentFiles, readAttachments } from './attachments.ts';
import { extract, safeNames } from './extract.ts';
import { BUNDLE_FILE, prepareOutput, PRIVATE_FILE } from './out-file.ts';
import { signedIn } from './payloads.ts';
import { hashedText, showProgress } from '../progress.ts';

const home = fs.mkdtempSync(join(tmpdir(), 'rootline-test-'));
afterAll(() => fs.rmSync(home, { recursive: true }));

function file(name: string, content: string | Uint8Array) {
  fs.writeFileSync(join(home, name), content);
  return join(home, name);
}
const attachment = (name: string, text: string, kind = 'sbom') => ({
  kind,
  name,
  content: Buffer.from(text),
});

describe('an artifact', () => {
  it.each([0, 1, 2 ** 20, 3 * 2 ** 20 + 1])('of %i bytes is hashed whole', async (size) => {
    const content = randomBytes(size);
    await using artifact = await Artifact.open(file('artifact', content));
    expect(await artifact.hash(['sha256', 'sha384'])).toEqual({
      sha256: createHash('sha256').update(content).digest('hex'),
      sha384: createHash('sha384').update(content).digest('hex'),
    });
  });

  it('is refused if it is missing or a directory, or grows while it is read', async () => {
    await expect(Artifact.open(join(home, 'none'))).rejects.toEqual(refusal('FILE_UNREADABLE', /no such/));
    await expect(Artifact.open(home)).rejects.toEqual(refusal('FILE_UNREADABLE', /is a directory/));
    await using artifact = await Artifact.open(file('growing', 'a'));
    const hashing = artifact.hash(['sha256']);
    fs.appendFileSync(join(home, 'growing'), 'b');
    await expect(hashing).rejects.toEqual(refusal('FILE_UNREADABLE', /changed while/));
  });

  it.each([
    [true, 500, '\rHashed 1 MB of 4 MB (25%)\x1b[K\r\x1b[K'],
    [true, 100, ''],
    [false, 500, ''],
  ])('shows progress only on a terminal (%s) and after a while (%i ms)', (isTTY, ms, expected) => {
    vi.useFakeTimers();
    let shown = '';
    const progress = showProgress(() => hashedText(1e6, 4e6), {
      isTTY,
      write: (text) => Boolean((shown += text)),
    });
    vi.advanceTimersByTime(ms);
    progress[Symbol.dispose]();
    vi.useRealTimers();
    expect(shown).toBe(expected);
  });
});

describe('an output', () => {
  it('replaces a bundle or an empty file, through a link too, and only when it is written', async () => {
    const old = file('old.bundle', `{"mediaType":"${BUNDLE_TYPE}"}`);
    fs.symlinkSync(old, join(home, 'latest'));
    const write = await prepareOutput(join(home, 'latest'), BUNDLE_FILE);
    expect(fs.readFileSync(old, 'utf8')).toContain(BUNDLE_TYPE);
    await write('new');
    expect(fs.readFileSync(old, 'utf8')).toBe('new');
    const empty = file('empty', '');
    await (
      await prepareOutput(empty, PRIVATE_FILE)
    )('token');
    expect(fs.statSync(empty).mode & 0o777).toBe(0o600);
  });

  it('is never an input, another kind of file, or in a place that cannot be written', async () => {
    const input = file('input', BUNDLE_TYPE);
    fs.linkSync(input, join(home, 'hard'));
    fs.symlinkSync(input, join(home, 'soft'));
    for (const [out, expected] of [
      [input, refusal('USAGE', /also an input/)],
      [join(home, 'hard'), refusal('USAGE', /also an input/)],
      [join(home, 'soft'), refusal('USAGE', /also an input/)],
      ['', refusal('USAGE')],
      [file('app.key', 'secret'), refusal('FILE_EXISTS', /not a bundle/)],
      [home, refusal('FILE_UNWRITABLE', /not a regular file/)],
      [join(home, 'none/out'), refusal('FILE_UNWRITABLE', /no such/)],
      [join(home, 'n'.repeat(250)), refusal('FILE_UNWRITABLE', /too long/)],
    ])
      await expect(prepareOutput(out, BUNDLE_FILE, [input]), out).rejects.toEqual(expected);
    await expect(prepareOutput(input, PRIVATE_FILE)).rejects.toEqual(refusal('FILE_EXISTS'));
  });
});

describe('attachments', () => {
  it('are named by flags, within the limits', async () => {
    expect(attachmentFiles({ attach: ['notes=a=b.txt'] })).toEqual([{ kind: 'notes', file: 'a=b.txt' }]);
    for (const attach of [['a.txt'], ['notes='], ['No Tes=a'], Array(17).fill('a=b')])
      expect(() => attachmentFiles({ attach })).toThrow(refusal('USAGE'));
    const half = { kind: 'sbom', file: file('half', Buffer.alloc(8 * 2 ** 20 + 1)) };
    await expect(readAttachments([half, half])).rejects.toEqual(refusal('FILE_TOO_LARGE', /together/));
  });

  it('are compared by kind and content', () => {
    const signed = [attachment('a', 'one'), attachment('b', 'two')];
    assertAmongSigned([attachment('renamed', 'two')], signed);
    expect(() => assertAmongSigned([attachment('a', 'one\n')], signed)).toThrow(/differs/);
    expect(() => assertAmongSigned([attachment('a', 'one', 'provenance')], signed)).toThrow(/no provenance/);
  });

  it('get plain, distinct file names whatever they are called', async () => {
    expect(safeNames(['a.json', 'A.json', '../x', '..', '.npmrc', '-rf', 'C:\\\x1b[2J', ''])).toEqual([
      'a.json',
      '2-A.json',
      '_._x',
      '_.',
      '_npmrc',
      '_rf',
      'C____2J',
      '_',
    ]);
    const name = fc.oneof(fc.string({ unit: 'binary', maxLength: 300 }), fc.constantFrom('a', 'A', '2-a'));
    await fc.assert(
      fc.property(fc.array(name, { maxLength: 16 }), (names) => {
        const safe = safeNames(names);
        for (const one of safe) expect(one).toMatch(/^[\w+][\w.+-]{0,210}$/);
        expect(new Set(safe.map((one) => one.toLowerCase())).size).toBe(names.length);
      }),
    );
  });

  it('are extracted over nothing else, and through no link', async () => {
    const directory = join(home, 'extracted');
    const files = await extract(directory, [attachment('../a', 'one')]);
    expect(files).toEqual([join(directory, '_._a')]);
    expect(await extract(directory, [attachment('../a', 'one')])).toEqual(files);
    fs.symlinkSync(join(home, 'outside'), join(directory, 'link'));
    for (const name of ['../a', 'link'])
      await expect(extract(directory, [attachment('b', ''), attachment(name, 'two')])).rejects.toEqual(
        refusal('FILE_EXISTS'),
      );
    expect(fs.readdirSync(directory).sort()).toEqual(['_._a', 'link']);
    expect(fs.readFileSync(files[0]!, 'utf8')).toBe('one');
  });
});

it('reads a signature as bytes or as base64, however that was saved', () => {
  const signature = createHash('sha512').update('any').digest();
  const base64 = signature.toString('base64');
  const wrapped = Buffer.from(`\ufeff${base64.replace(/.{64}/, '$&\r\n')}\r\n`, 'utf16le');
  for (const saved of [signature, wrapped, Buffer.from(signature.toString('base64url'))])
    expect(signedIn(saved, 'raw')).toBe(base64);
  expect(() => signedIn(Buffer.from('\n'), 'jws')).toThrow(/empty/);
});
