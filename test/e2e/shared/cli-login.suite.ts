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

it("logs in by the banner's fingerprint, needs no flags from then on, and logs out", async () => {
  const { file, role } = await json(`${login} --trust ${rootline.path('trust.json')}`, `${key}\n`);
  expect([role, file, statSync(file).mode & 0o777]).toEqual([
    'auditor',
    join(home, 'config/rootline/login.json'),
    0o600,
  ]);
  const [report, trees] = await Promise.all([ok('doctor'), ok('log trees')]);
  expect(report).toMatch(/^server +ok[^]*^local-clock +ok[^]*^kafka +ok[^]*^trust +ok/m);
  expect(trees).toMatch(/^certificates +active/m);
  expect(await json('logout')).toEqual({ removed: true });
  await refused('issuer list', 3, /start the server/);
});

it('asks for the credential on a terminal, and does not show it', async () => {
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
});
