import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PkiError } from '@rootline/errors';
import { expect, it, onTestFinished, vi } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { solverOf } from './challenges.ts';
import { runHook } from './hook.ts';

const proof = {
  name: { type: 'dns', value: 'app.test' },
  token: 't',
  keyAuthorization: 't.k',
  accountUrl: '',
} as const;

/** A hook that logs its first argument, and then runs `rest`. */
function writeHook(rest: string) {
  const folder = mkdtempSync(join(tmpdir(), 'rootline-hook-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const hook = join(folder, 'my hook');
  writeFileSync(hook, `#!/bin/sh\necho "$1" >> "$0.log"\n${rest}\n`, { mode: 0o700 });
  return { hook, log: () => (existsSync(`${hook}.log`) ? readFileSync(`${hook}.log`, 'utf8') : '') };
}

it('passes its arguments as they are', async () => {
  const { hook, log } = writeHook('');
  await runHook(hook, ['$HOME; *']);
  expect(log()).toBe('$HOME; *\n');
});

it('removes a record whose hook failed', async () => {
  const { hook, log } = writeHook('[ "$1" = cleanup ] || exit 7');
  await expect(
    solverOf({ type: 'dns-01', hook }, new AbortController().signal).present(proof),
  ).rejects.toEqual(refusal('HOOK_FAILED', /ended with 7/));
  expect(log()).toBe('present\ncleanup\n');
});

it('removes a record when it is interrupted', async () => {
  const { hook, log } = writeHook('[ "$1" = cleanup ] || exec sleep 100');
  const controller = new AbortController();
  const presented = solverOf({ type: 'dns-01', hook }, controller.signal).present(proof);
  await vi.waitUntil(log, 60_000);
  controller.abort(new PkiError('INTERRUPTED', 'stopped'));
  await expect(presented).rejects.toEqual(refusal('INTERRUPTED'));
  expect(log()).toBe('present\ncleanup\n');
});
