import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Child, run } from '../../support/child.ts';
import { debianCommand } from '../../support/tools.ts';
import { until } from '../../support/wait.ts';

export async function installTpmTools() {
  await debianCommand('swtpm');
  await debianCommand('swtpm_setup', 'swtpm-tools');
  await debianCommand('tpm2_send', 'tpm2-tools');
  const [, modules] = /"(.*)"/.exec((await run('openssl', ['version', '-m'])).stdout)!;
  await debianCommand(join(modules!, 'tpm2.so'), 'tpm2-openssl');
}

/** swtpm's local CA, in a directory of its own. It makes its keys with the first TPM. */
export function createMaker(directory: string) {
  const file = (name: string) => join(directory, name);
  mkdirSync(directory);
  writeFileSync(
    file('localca.conf'),
    `statedir = ${directory}\nsigningkey = ${file('issuer.key')}\nissuercert = ${file('issuer.pem')}\ncertserial = ${file('serial')}\n`,
  );
  writeFileSync(file('localca.options'), '');
  writeFileSync(
    file('setup.conf'),
    `create_certs_tool = /usr/bin/swtpm_localca\ncreate_certs_tool_config = ${file('localca.conf')}\ncreate_certs_tool_options = ${file('localca.options')}\n`,
  );
  return {
    config: file('setup.conf'),
    root: file('swtpm-localca-rootca-cert.pem'),
    issuer: file('issuer.pem'),
  };
}

/** A TPM on a Unix socket, with no resource manager: it has room for three keys, and forgets none by itself. */
export class Swtpm implements AsyncDisposable {
  readonly directory: string;
  readonly socket: string;
  readonly tcti: string;
  #child!: Child;

  private constructor(directory: string) {
    this.directory = directory;
    this.socket = join(directory, 'tpm');
    this.tcti = `swtpm:path=${this.socket}`;
  }

  /** A maker gives it persistent RSA-2048 and P-384 EKs with certificates. Without one it is blank. */
  static async start(directory: string, maker?: { config: string }) {
    const tpm = new Swtpm(directory);
    mkdirSync(directory);
    if (maker) {
      const args = ['--tpm2', '--tpmstate', directory, '--config', maker.config, '--create-ek-cert'];
      const { code, stdout, stderr } = await run('swtpm_setup', args);
      expect(code, stdout + stderr).toBe(0);
    }
    tpm.#child = new Child('swtpm', [
      ...['socket', '--tpm2', '--tpmstate', `dir=${directory}`, '--flags', 'not-need-init,startup-clear'],
      ...['--server', `type=unixio,path=${tpm.socket}`, '--ctrl', `type=unixio,path=${tpm.socket}.ctrl`],
    ]);
    const isUp = () => existsSync(tpm.socket) && existsSync(`${tpm.socket}.ctrl`);
    await until('swtpm listens', () => isUp() || !tpm.#child.isRunning);
    if (!tpm.#child.isRunning) throw new Error(`swtpm ended:\n${tpm.#child.stderr}`);
    await until('swtpm answers', async () => (await tpm.loaded()) === '');
    return tpm;
  }

  /** One of tpm2-tools, in the TPM's directory. The line is split at its spaces. */
  async tool(line: string) {
    const env = { TPM2TOOLS_TCTI: this.tcti };
    const { code, stdout, stderr } = await run('tpm2', line.split(' '), { env, cwd: this.directory });
    expect(code, stderr).toBe(0);
    return stdout;
  }

  /** Runs a tool that leaves keys loaded, and unloads them. */
  async toolAndFlush(line: string) {
    await this.tool(line);
    await this.tool('flushcontext -t');
  }

  read = (name: string) => readFileSync(join(this.directory, name));

  /** The handles of its transient keys and its sessions. */
  async loaded() {
    let handles = '';
    for (const kind of ['transient', 'loaded-session', 'saved-session'])
      handles += await this.tool(`getcap handles-${kind}`);
    return handles;
  }

  async [Symbol.asyncDispose]() {
    await this.#child.stop('SIGKILL');
  }
}
