import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { adminOf, clientOf } from '../../support/api.ts';
import { ROOTLINE } from '../../support/child.ts';
import { cliIn } from '../../support/cli.ts';
import { until } from '../../support/wait.ts';
import { rootline } from './installation.ts';

const home = join(rootline.home, 'cli-login');
const env = { XDG_CONFIG_HOME: join(home, 'config') };
const { ok, json, refused } = cliIn(home, env);
let login: string;
let key: string;

beforeAll(async () => {
  mkdirSync(home);
  login = `login ${rootline.url} --fingerprint ${/Root SHA-256 +(\w+)/.exec(rootline.child.stdout)![1]}`;
  ({ key } = await clientOf(rootline, adminOf(rootline)).createApiKey({ role: 'auditor', owner: 'login' }));
});

it('asks for the credential on a terminal, shows it to nobody, and forgets it at a logout', async () => {
  // util-linux's `script` gives it one.
  const child = spawn('script', ['-qec', `"$ROOTLINE" ${login}`, '/dev/null'], {
    cwd: home,
    env: { PATH: process.env.PATH, ROOTLINE, ...env },
  });
  let shown = '';
  child.stdout.on('data', (text) => (shown += text));
  const closed = once(child, 'close');
  await until('it asks', () => shown.includes('not shown') || child.exitCode !== null);
  child.stdin.write(`${key}\r`);
  expect([(await closed)[0], shown]).toEqual([0, expect.stringMatching(/Logged in[^]*key:login/)]);
  expect(shown).not.toContain(key.slice(-10));
  expect(statSync(join(home, 'config/rootline/login.json')).mode & 0o777).toBe(0o600);

  expect(await ok(`log trees --trust ${rootline.path('trust.json')}`)).toMatch(/^certificates +active/m);
  expect(await json('logout')).toEqual({ removed: true });
  await refused('issuer list', 3, /start the server/);
});
