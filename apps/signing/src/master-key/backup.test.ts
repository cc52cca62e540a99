import { randomBytes } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toHex } from '@rootline/codec';
import { describe, expect, it, onTestFinished } from 'vitest';
import { assertMasterKeyIntact, findGeneratedMasterKey, planMasterKey } from './backup.ts';
import { fingerprintOf } from './key-files.ts';

const key = randomBytes(32);
const [secret, fingerprint, other] = [toHex(key), fingerprintOf(key), toHex(randomBytes(32))];
const logger: any = {};
const refusal = (code: string, message: RegExp) => ({ code, message: expect.stringMatching(message) });

function configWith(files: Record<string, string>): any {
  const dataDir = mkdtempSync(join(tmpdir(), 'rootline-test-'));
  onTestFinished(() => rmSync(dataDir, { recursive: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(dataDir, name), content);
  return { dataDir, masterKeyFile: 'own.key' in files ? join(dataDir, 'own.key') : undefined };
}

describe('a backup', () => {
  it.each([
    ['has not committed', { 'master.key': secret, 'master.key.next': other }],
    ['has just committed', { 'master.key': other, 'master.key.next': secret }],
    [
      'came after the snapshot',
      { 'master.key': other, [`master.key.${fingerprint.slice(0, 16)}.old`]: secret },
    ],
  ])("takes its snapshot's key if a rotation %s", async (_, files) => {
    expect(toHex((await findGeneratedMasterKey(configWith(files), logger, fingerprint))!)).toBe(secret);
  });

  it.each([{}, { 'master.key': other }])('is refused if the generated key is not there', async (files) => {
    await expect(findGeneratedMasterKey(configWith(files), logger, fingerprint)).rejects.toMatchObject(
      refusal('MASTER_KEY_MISSING', /--without-master-key/),
    );
  });

  it("never takes an operator's own key", async () => {
    expect(
      await findGeneratedMasterKey(configWith({ 'own.key': secret }), logger, fingerprint),
    ).toBeUndefined();
  });
});

describe('a restore', () => {
  it('writes the key only when told to', async () => {
    const config = configWith({});
    const write = await planMasterKey(config, logger, { fingerprint, secret });
    expect(readdirSync(config.dataDir)).toEqual([]);
    await write();
    const file = join(config.dataDir, 'master.key');
    expect([readFileSync(file, 'utf8').trim(), statSync(file).mode & 0o777]).toEqual([secret, 0o600]);
  });

  it.each([
    ['master.key', /move that file away/],
    ['own.key', /without that setting/],
  ])('says what to do about another key in %s', async (name, remedy) => {
    await expect(
      planMasterKey(configWith({ [name]: other }), logger, { fingerprint, secret }),
    ).rejects.toMatchObject(refusal('MASTER_KEY_WRONG', remedy));
  });

  it.each([other, 'ab'])('refuses a key that is not that of its fingerprint', (wrong) => {
    assertMasterKeyIntact({ fingerprint, secret });
    expect(() => assertMasterKeyIntact({ fingerprint, secret: wrong })).toThrow(/not the one that it names/);
  });
});
