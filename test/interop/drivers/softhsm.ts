import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { CHECKOUT, type Env, run } from '../../support/child.ts';
import { blockOf } from '../../support/docs.ts';
import { debianCommand } from '../../support/tools.ts';

export const SOFTHSM = '/usr/lib/softhsm/libsofthsm2.so';

async function output(command: string, args: string[], env?: Env) {
  const { code, stdout, stderr } = await run(command, args, { env, cwd: CHECKOUT });
  expect(code, stderr).toBe(0);
  return stdout;
}

/** Also builds the addon, with the command that the manual gives. */
export async function installSoftHsm() {
  await debianCommand('softhsm2-util', 'softhsm2');
  await debianCommand('pkcs11-tool', 'opensc');
  await debianCommand('c++', 'g++');
  await output('sh', ['-e', '-c', blockOf('key-custody.md', 'addon')]);
}

/** A new token in `directory`, and beside it a module that puts faults in front of SoftHSM. */
export async function createToken(directory: string, label: string, pin: string) {
  const env = { SOFTHSM2_CONF: join(directory, 'softhsm2.conf'), FAULTS: directory };
  mkdirSync(join(directory, 'tokens'));
  writeFileSync(env.SOFTHSM2_CONF, `directories.tokendir = ${directory}/tokens\n`);
  await output(
    'softhsm2-util',
    ['--init-token', '--free', '--label', label, '--pin', pin, '--so-pin', '12345678'],
    env,
  );

  const faultyModule = join(directory, 'faulty.so');
  const source = 'test/interop/key-custody/faulty-module.cpp';
  const flags = ['-shared', '-fPIC', '-Inode_modules/pkcs11js/includes', `-DSOFTHSM="${SOFTHSM}"`];
  await output('c++', [...flags, source, '-o', faultyModule, '-ldl']);

  const tool = (...args: string[]) =>
    output(
      'pkcs11-tool',
      ['--module', SOFTHSM, '--token-label', label, '--login', '--pin', pin, ...args],
      env,
    );
  return { env, faultyModule, tool };
}
