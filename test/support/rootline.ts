import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { copyEmptyDatabase } from '@rootline/store/testing';
import { Agent, fetch, type RequestInit } from 'undici';
import { ChallengeServer } from './challenge-server.ts';
import { Child, type Env, ROOTLINE, run } from './child.ts';
import { freePort } from './ports.ts';
import { until } from './wait.ts';

/** A real installation in a temporary directory, driven only through its public surface. */
export class Rootline implements AsyncDisposable {
  /** Scratch space; the data directory lies inside it. */
  readonly home = mkdtempSync(join(tmpdir(), 'rootline-test-'));
  readonly env: Env;
  /** Answers http-01 for `localhost` and every name under it. */
  readonly challenges: ChallengeServer;
  /** The program that the next start runs. */
  command = ROOTLINE;
  isCluster = process.env.TEST_MODE === 'cluster';
  /** A file descriptor for its log, which is otherwise in `child.stderr`. */
  log: number | undefined;
  child!: Child;
  #agent: Agent | undefined;

  private constructor(env: Env, challenges: ChallengeServer) {
    this.env = { ROOTLINE_DATA_DIR: join(this.home, 'data'), ...env };
    this.challenges = challenges;
  }

  /** Chooses ports and a directory, and starts nothing but the challenge server. */
  static async prepare(env: Env = {}) {
    const challenges = await ChallengeServer.start();
    const ports = {
      ROOTLINE_PORT: String(await freePort()),
      ROOTLINE_HTTP_PORT: String(await freePort()),
      ROOTLINE_GRPC_PORT: String(await freePort()),
      ROOTLINE_ACME_HTTP01_PORT: String(challenges.port),
    };
    return new Rootline({ ...ports, ...env }, challenges);
  }

  /** Skips initdb. To see a first start from nothing, `prepare` and then `start`. */
  static async start(env: Env = {}) {
    const rootline = await Rootline.prepare(env);
    try {
      if (env.ROOTLINE_DATABASE_URL === undefined && env.ROOTLINE_DATA_DIR === undefined) {
        mkdirSync(rootline.path(), { mode: 0o700 });
        copyEmptyDatabase(rootline.path('postgres'));
      }
      return await rootline.start();
    } catch (error) {
      await rootline[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** Starts the server without waiting for it. */
  spawn(env: Env = {}, args: string[] = []) {
    return (this.child = new Child(this.command, [this.isCluster ? 'cluster' : 'serve', ...args], {
      log: this.log,
      env: { ...this.env, ...env },
      cwd: this.home,
    }));
  }

  /** Starts, or restarts, and waits until it is ready. */
  async start(env: Env = {}, args: string[] = []) {
    const child = this.spawn(env, args);
    await until('the server is ready', () => child.stdout.includes('certbot') || !child.isRunning);
    if (!child.isRunning) throw new Error(`the server ended with ${await child.exited}:\n${child.stderr}`);
    return this;
  }

  async stop(signal?: NodeJS.Signals) {
    const code = await this.child.stop(signal);
    await this.#agent?.destroy();
    this.#agent = undefined;
    return code;
  }

  path(name = '') {
    return join(this.env.ROOTLINE_DATA_DIR!, name);
  }

  read(name: string) {
    return readFileSync(this.path(name), 'utf8');
  }

  get endpoints() {
    return JSON.parse(this.read('endpoints.json'));
  }

  get url() {
    return `https://localhost:${this.env.ROOTLINE_PORT}`;
  }

  get httpUrl() {
    return `http://127.0.0.1:${this.env.ROOTLINE_HTTP_PORT}`;
  }

  /** Trusts nothing but root.pem. */
  fetch = (url: string, init: RequestInit = {}) => {
    this.#agent ??= new Agent({ connect: { ca: this.read('root.pem') } });
    return fetch(new URL(url, this.url), { dispatcher: this.#agent, ...init });
  };

  async [Symbol.asyncDispose]() {
    if (this.child) await this.stop();
    // A killed server leaves its PostgreSQL running, and only the next start stops it. The cheapest is `init`.
    if (existsSync(this.path('postgres/postmaster.pid'))) {
      const { code, stderr } = await run(ROOTLINE, ['init'], { env: this.env, cwd: this.home });
      if (code !== 0) throw new Error(`rootline init ended with ${code}:\n${stderr}`);
    }
    await this.challenges.close();
    rmSync(this.home, { recursive: true, force: true });
  }
}
