import { X509Certificate } from 'node:crypto';
import { chownSync, mkdirSync, mkdtempDisposableSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { adminOf, clientOf, newRequest } from '../support/api.ts';
import { CHECKOUT, run } from '../support/child.ts';
import { debianCommand } from '../support/tools.ts';
import { HOST_ENV } from './host.ts';
import { installedPackage } from './installed.ts';
import { prepareUnprivilegedServer } from './server.ts';

const UNIT = readFileSync(join(CHECKOUT, 'infra/systemd/rootline.service'), 'utf8');
const valuesOf = (key: string) =>
  UNIT.split('\n')
    .filter((line) => line.startsWith(`${key}=`))
    .map((line) => line.slice(key.length + 1));

async function analyze(unit: string, ...args: string[]) {
  await debianCommand('systemd-analyze', 'systemd');
  using directory = mkdtempDisposableSync(join(tmpdir(), 'rootline-test-'));
  const file = join(directory.path, 'rootline.service');
  writeFileSync(file, unit.replace('ExecStart=rootline', `ExecStart=${installedPackage().command}`));
  return await run('systemd-analyze', [...args, file]);
}

it('systemd reads every line of the unit', async () => {
  // It only warns of a key that it does not know.
  expect(await analyze(UNIT, 'verify')).toEqual({ code: 0, stdout: '', stderr: '' });
  expect((await analyze(UNIT.replace('ProtectHome', 'ProtectHom'), 'verify')).stderr).toContain('ProtectHom');
});

it('systemd scores its exposure at no more than 2 of 10', async () => {
  const score = (unit: string) => analyze(unit, 'security', '--offline=true', '--threshold=20');
  expect(await score(UNIT)).toMatchObject({ code: 0 });
  expect(await score(UNIT.replace('CapabilityBoundingSet=', ''))).toMatchObject({ code: 1 });
});

it("the unit's command and variables issue, keep the socket out of /tmp, and stop cleanly", async () => {
  const [program, ...args] = valuesOf('ExecStart')[0]!.split(' ');
  expect(args).toEqual(['serve']);
  await using rootline = await prepareUnprivilegedServer(program!);
  const inHome = (path: string) => join(rootline.home, path);
  rootline.env.PATH = `${dirname(installedPackage().command)}:${HOST_ENV.PATH}`;
  for (const [name, path] of valuesOf('Environment').map((line) => line.split('=')))
    rootline.env[name!] = inHome(path!);

  const { uid, gid } = statSync(rootline.home);
  const directories = [`/var/lib/${valuesOf('StateDirectory')}`, `/run/${valuesOf('RuntimeDirectory')}`];
  for (const path of directories.map(inHome)) {
    mkdirSync(path, { recursive: true });
    chownSync(path, uid, gid);
  }
  mkdirSync(inHome('/etc/rootline'), { recursive: true });
  writeFileSync(inHome('/etc/rootline/rootline.yaml'), 'caName: Unit\n');

  await rootline.start();
  const { csr } = await newRequest(['app.test']);
  const { certificate } = await clientOf(rootline, adminOf(rootline)).issueCertificate({ csr });
  expect(new X509Certificate(certificate).issuer).toContain('Unit hybrid');
  expect(rootline.read('postgres/postmaster.pid')).toContain(inHome('/run/rootline/'));
  expect(await rootline.stop()).toBe(0);
});
