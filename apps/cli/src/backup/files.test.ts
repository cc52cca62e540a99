import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Encrypter, generateHybridIdentity, identityToRecipient } from 'age-encryption';
import { afterAll, describe, expect, it } from 'vitest';
import { untilInterrupted } from './interruption.ts';
import { decrypterOf, encrypterOf, recipientsIn } from './keys.ts';
import { assertTakenBefore } from './manifest.ts';
import { writeNewFile } from './new-file.ts';
import { findPredecessor, readDatabaseUrl } from './predecessor.ts';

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

  it('are all taken from a list, whatever stands around them', () => {
    expect(recipientsIn('age1first\n# age1old\nops=age1second.\n<age1third> on page1')).toEqual([
      'age1first',
      'age1second',
      'age1third',
    ]);
  });

  it.each([
    [
      'an SSH key among the others',
      () => encrypterOf({ recipient: [file('k', `${recipient}\nssh-ed25519 AAAA`)] }),
      'BACKUP_KEY_INVALID',
    ],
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

describe('a passphrase', () => {
  const typed = 'a long p\u00e4ssphrase';
  const pasted = ' a\u00a0long pa\u0308ssphrase \t';

  async function opens(encrypter: Encrypter, passphrase: string) {
    encrypter.setScryptWorkFactor(2);
    const decrypter = await decrypterOf({ passphraseFile: file('passphrase.txt', passphrase) });
    return decrypter.decrypt(await encrypter.encrypt('text'), 'text');
  }

  it.each([
    [typed, pasted],
    [pasted, typed],
  ])('is the same as %j and as %j', async (atBackup, atRestore) => {
    const encrypter = await encrypterOf({ passphraseFile: file('passphrase.txt', atBackup) });
    expect(await opens(encrypter, atRestore)).toBe('text');
  });

  it('opens what age has encrypted under its very characters', async () => {
    const encrypter = new Encrypter();
    encrypter.setPassphrase(pasted);
    expect(await opens(encrypter, pasted)).toBe('text');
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

describe('the URL of --replaces', () => {
  const url = 'postgres://rootline:hunter2@127.0.0.1:1/rootline';

  it.each([`${url}\r\n`, ` "${url}"`, `export ROOTLINE_DATABASE_URL='${url}'`, `databaseUrl: ${url}`])(
    'is read from %j',
    async (line) => expect(await readDatabaseUrl(file('old.url', line))).toBe(url),
  );

  it.each([
    ['host=127.0.0.1 password=hunter2', 'SECRET_FILE_INVALID'],
    [`"${url}`, 'SECRET_FILE_INVALID'],
    [`${url}?sslmode=prefer`, 'SETTING_INVALID'],
  ])('is refused as %j, with the flag named and no secret', async (line, code) => {
    const setting: any = { directory: { path: home }, schemas: [] };
    const error = await findPredecessor(file('old.url', line), setting).catch((failure) => failure);
    expect(error).toEqual(refusal(code, /--replaces/));
    expect(error.message).not.toMatch(/hunter2|ROOTLINE_DATABASE_URL/);
  });
});

it('restores no backup that is later than the clock', () => {
  const manifest = { takenAt: '2027-01-04T10:00:00.000Z' };
  assertTakenBefore(manifest, new Date('2027-01-04T09:55:00Z'));
  expect(() => assertTakenBefore(manifest, new Date('2027-01-04T09:54:59Z'))).toThrow(
    refusal('LOG_CLOCK_BEHIND'),
  );
});
