import { mkdtempDisposableSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { exposedMode, writeDurably } from './files.ts';

describe('writeDurably', () => {
  it.each([
    [false, 'second'],
    [true, 'first'],
  ])('with keepExisting %s leaves the %s content and nothing else', async (keepExisting, expected) => {
    using directory = mkdtempDisposableSync(join(tmpdir(), 'rootline-files-'));
    const file = join(directory.path, 'key');
    await writeDurably(file, 'first', { mode: 0o600, keepExisting });
    await writeDurably(file, 'second', { mode: 0o600, keepExisting });

    expect(readFileSync(file, 'utf8')).toBe(expected);
    expect(statSync(file).mode & 0o777).toBe(0o600);
    expect(readdirSync(directory.path)).toEqual(['key']);
  });
});

it.each([
  ['mounted for our group', 1, 0, 0o440, 0o400],
  ['that our group can write', 1, 0, 0o660, 0o620],
  ['mounted for everyone', 1, 0, 0o444, 0o404],
  ['of another group', 1, 1, 0o440, 0o440],
  ['of our own', 0, 0, 0o640, 0o640],
])('tells how exposed a file %s is', (_, otherUser, otherGroup, mode, exposed) => {
  const owners = { uid: process.geteuid!() + otherUser, gid: process.getegid!() + otherGroup };
  expect(exposedMode({ ...owners, mode: 0o100000 | mode })).toBe(exposed);
});
