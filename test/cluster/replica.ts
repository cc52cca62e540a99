import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import type { ServiceName } from '@rootline/contracts';
import { CHECKOUT, type Child, type Env, ROOTLINE } from '../support/child.ts';
import { freePort } from '../support/ports.ts';
import { until } from '../support/wait.ts';
import { ENDING_WITH_US, spawn } from './commands.ts';

/** One replica of one service. It keeps its ports across restarts. */
export class Replica implements AsyncDisposable {
  service!: ServiceName;
  port = 0;
  httpPort = 0;
  grpcPort = 0;
  /** Every process that it has been, the current one last. */
  readonly runs: Child[] = [];
  #command: string[] = [];

  static async prepare(service: ServiceName, entry: 'rootline serve' | 'main.ts') {
    const replica = new Replica();
    replica.#command =
      entry === 'main.ts'
        ? [process.execPath, join(CHECKOUT, 'apps', service, 'src/main.ts')]
        : [ROOTLINE, 'serve', service];
    const ports = { port: await freePort(), httpPort: await freePort(), grpcPort: await freePort() };
    return Object.assign(replica, { service, ...ports });
  }

  get isRunning() {
    return this.runs.at(-1)?.isRunning ?? false;
  }

  /** Of the current process. */
  get logLines() {
    return this.runs.at(-1)?.logLines ?? [];
  }

  spawn(env: Env) {
    const ports = {
      ROOTLINE_PORT: String(this.port),
      ROOTLINE_HTTP_PORT: String(this.httpPort),
      ROOTLINE_GRPC_PORT: String(this.grpcPort),
    };
    const child = spawn([...ENDING_WITH_US, ...this.#command], { env: { ...env, ...ports } });
    this.runs.push(child);
    return child;
  }

  signal(signal: NodeJS.Signals) {
    this.runs.at(-1)?.process.kill(signal);
  }

  async stop(signal?: NodeJS.Signals) {
    return this.runs.at(-1)?.stop(signal);
  }

  async status(path: '/healthz' | '/readyz') {
    return (await this.#get(path, 'HEAD')).status;
  }

  async untilReady() {
    const isReady = async () => {
      if (!this.isRunning || (await this.status('/readyz').catch(() => 0)) === 200) return true;
      // Asking without a pause takes the CPU that it needs to start.
      return setTimeout(150, false);
    };
    const lastWords = () => this.runs.at(-1)?.stderr.slice(-3000);
    await until(`${this.service} is ready`, isReady, 180_000).catch((cause) => {
      throw new Error(`${this.service} is not ready:\n${lastWords()}`, { cause });
    });
    if (!this.isRunning) throw new Error(`${this.service} has ended:\n${lastWords()}`);
  }

  /** The sum over all labels. */
  async metric(name: string) {
    const lines = (await (await this.#get('/metrics')).text()).split('\n');
    const samples = lines.filter((line) => line.split(/[{ ]/)[0] === name);
    return samples.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
  }

  async [Symbol.asyncDispose]() {
    await this.stop('SIGKILL');
  }

  #get(path: string, method = 'GET') {
    return fetch(`http://127.0.0.1:${this.httpPort}${path}`, { method, signal: AbortSignal.timeout(30_000) });
  }
}
