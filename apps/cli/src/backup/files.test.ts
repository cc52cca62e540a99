import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { generateHybridIdentity, identityToRecipient } from 'age-encryption';
import { afterAll, describe, expect, it } from 'vitest';
import { openEvidence } from './evidence.ts';
import { untilInterrupted } from './interruption.ts';
import { decrypterOf, encrypterOf } from './keys.ts';
import { writeNewFile } from './new-file.ts';

const home = mkdtempSync(join(tmpdir(), 'rootline-test-'));
afterAll(() => rmSync(home, { recursive: true }));

function file(name: string, content: string | Uint8Array) {
  writeFileSync(join(home, name), content);
  return join(home, name);
}

const identity = await generateHybridIdentity();
const recipient = await identityToRecipient(identity);
const refusal = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

describe('keys', () => {
  it.each([
    ['as written', (key: string) => `${key}\n`],
    ['in UTF-16 with CRLF', (key: string) => Buffer.from(`\ufeff# backups\r\n${key}\r\n`, 'utf16le')],
    ['with a label and quotes', (key: string) => `\ufeffKey: "${key}" (do not lose)`],
    ['in the other case', (key: string) => (key === recipient ? key.toUpperCase() : key.toLowerCase())],
  ])('work %s', async (_, save) => {
    const encrypter = await encrypterOf({ recipient: [file('backup.pub', save(recipient))] });
    const decrypter = await decrypterOf({ identity: file('backup.key', save(identity)) });
    expect(await decrypter.decrypt(await encrypter.encrypt('text'), 'text')).toBe('text');
  });

  it.each([
    ['no way to encrypt', () => encrypterOf({}), 'USAGE'],
    ['two ways', () => encrypterOf({ recipient: [recipient], passphraseFile: 'x' }), 'USAGE'],
    ['no way to decrypt', () => decrypterOf({}), 'USAGE'],
    ['a cut public key', () => encrypterOf({ recipient: [recipient.slice(0, -9)] }), 'BACKUP_KEY_INVALID'],
    ['a private key for a public one', () => encrypterOf({ recipient: [identity] }), 'BACKUP_KEY_INVALID'],
    [
      'its file',
      () => encrypterOf({ recipient: [file('k', `# ${recipient}\n${identity}`)] }),
      'BACKUP_KEY_INVALID',
    ],
    [
      'a public key for a private one',
      () => decrypterOf({ identity: file('k', recipient) }),
      'BACKUP_KEY_INVALID',
    ],
    [
      'a cut private key',
      () => decrypterOf({ identity: file('k', identity.slice(0, -2)) }),
      'BACKUP_KEY_INVALID',
    ],
    ['a private key in place of its path', () => decrypterOf({ identity }), 'FILE_UNREADABLE'],
  ])('refuse %s, and quote no secret', async (_, read, code) => {
    const error = await read().catch((failure) => failure);
    expect(error).toEqual(refusal(code));
    expect(error.message).not.toContain(identity.slice(25, 45));
  });
});

describe('a new file', () => {
  it('replaces nothing', async () => {
    await expect(writeNewFile(file('old.age', 'old'), [Buffer.from('new')])).rejects.toEqual(
      refusal('FILE_EXISTS'),
    );
    expect(readFileSync(join(home, 'old.age'), 'utf8')).toBe('old');
    await expect(writeNewFile(join(home, 'none/x'), [])).rejects.toEqual(
      refusal('FILE_UNWRITABLE', /no such/),
    );
  });

  it('leaves nothing after a signal', async () => {
    const content = untilInterrupted(ReadableStream.from([Buffer.from('a')]), AbortSignal.abort());
    await expect(writeNewFile(join(home, 'stopped.age'), content)).rejects.toEqual(refusal('INTERRUPTED'));
    expect(readdirSync(home).filter((name) => name.startsWith('stopped'))).toEqual([]);
  });
});

it('refuses evidence that is neither certificates, CRLs nor an export', async () => {
  await expect(openEvidence([file('notes.txt', 'notes')])).rejects.toThrow(
    /notes.txt: it holds no CRL and no certificate/,
  );
  await expect(openEvidence([home])).rejects.toThrow(/is not the directory of a `rootline log export`/);
});
