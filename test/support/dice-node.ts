import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Child, ROOTLINE } from './child.ts';

/** One request to a node's socket, with no code of the product's. */
export function post(
  socketPath: string,
  body: Uint8Array,
  { path = '/dice/v1/request', method = 'POST' } = {},
) {
  return new Promise<{ status: number; body: Buffer }>((resolve, reject) => {
    request({ socketPath, path, method }, (response) => {
      response
        .toArray()
        .then((chunks) => resolve({ status: response.statusCode!, body: Buffer.concat(chunks) }), reject);
    })
      .on('error', reject)
      .end(body);
  });
}

/** A directory with a root file, in which `rootline serve dice-node` can be started. */
export class DiceNode {
  readonly home = mkdtempSync(join(tmpdir(), 'rootline-dice-'));
  readonly socket = join(this.home, 'dice.sock');
  readonly rootFile = join(this.home, 'root.cdi');
  readonly env = { ROOTLINE_DICE_ROOT_FILE: this.rootFile, ROOTLINE_DICE_SOCKET: this.socket };
  child!: Child;

  constructor(root: Uint8Array) {
    writeFileSync(this.rootFile, root, { mode: 0o600 });
  }

  spawn(env: Record<string, string> = {}) {
    return new Child(ROOTLINE, ['serve', 'dice-node'], { cwd: this.home, env: { ...this.env, ...env } });
  }

  /** It gives nothing to bind with `using`: a start that fails must leave the directory with an owner. */
  async start(env: Record<string, string> = {}) {
    this.child = this.spawn(env);
    await new Promise((resolve, reject) => {
      this.child.process.stdout!.once('data', resolve);
      this.child.process.once('close', () => reject(new Error(this.child.stderr)));
    });
  }

  exchange = async (body: Uint8Array) => (await post(this.socket, body)).body;

  async [Symbol.asyncDispose]() {
    await this.child?.stop('SIGKILL');
    rmSync(this.home, { recursive: true, force: true });
  }
}
