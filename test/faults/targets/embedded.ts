import { mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { copyEmptyDatabase } from '@rootline/store/testing';
import pg from 'pg';
import type { RequestInit } from 'undici';
import { expect } from 'vitest';
import type { Child } from '../../support/child.ts';
import { Rootline } from '../../support/rootline.ts';
import { until } from '../../support/wait.ts';
import { Clock } from '../tools/clock.ts';
import { Disk } from '../tools/disk.ts';
import { Link } from '../tools/link.ts';
import type { Target } from './target.ts';

const SOCKET = '.s.PGSQL.5432';

/** `rootline serve`, with its whole data directory on the small disk. */
export class Embedded implements Target {
  readonly runs: Child[] = [];
  readonly mayHaveEnded = new Set<Child>();
  readonly clientLinks: Link[] = [];
  readonly clocks: Record<string, Clock> = {};
  disk!: Disk;
  endpoints!: { acme: string };
  #rootline!: Rootline;
  #database: { link: Link; directory: string } | undefined;
  readonly #owned = new AsyncDisposableStack();

  async start() {
    this.disk = this.#owned.use(await Disk.mount());
    const env = { ROOTLINE_DATA_DIR: join(this.disk.path, 'data'), ROOTLINE_RATE_LIMITS: 'off' };
    const rootline = (this.#rootline = this.#owned.use(await Rootline.prepare(env)));
    mkdirSync(rootline.path(), { mode: 0o700 });
    copyEmptyDatabase(rootline.path('postgres'));
    this.clocks.server = new Clock(join(rootline.home, 'clock'), [rootline.httpUrl]);
    Object.assign(rootline.env, this.clocks.server.env);
    this.clientLinks.push(this.#owned.use(await Link.to({ port: Number(rootline.env.ROOTLINE_PORT) })));
    this.#owned.defer(() => this.#database?.link[Symbol.dispose]());
    await this.revive();
    this.endpoints = rootline.endpoints;
  }

  get challenges() {
    return this.#rootline.challenges;
  }

  get httpUrl() {
    return this.#rootline.httpUrl;
  }

  get server() {
    return this.#rootline.child;
  }

  get postgresPid() {
    return parseInt(this.read('postgres/postmaster.pid'));
  }

  get postgresErrors() {
    return this.server.stderr;
  }

  read = (name: string) => this.#rootline.read(name);

  fetch = (url: string, init?: RequestInit) => {
    const linked = Object.assign(new URL(url, this.#rootline.url), { port: this.clientLinks[0]!.port });
    return this.#rootline.fetch(linked.href, init);
  };

  /** Each start has a new socket. The link takes its place, and the sessions that went past it are ended. */
  async databaseLink() {
    const directory = this.#socketDirectory;
    if (this.#database?.directory !== directory) {
      this.#database?.link[Symbol.dispose]();
      const [usual, moved] = [join(directory, SOCKET), join(directory, 'moved')];
      renameSync(usual, moved);
      this.#database = { directory, link: await Link.to({ path: moved }, usual) };
      await this.query(
        `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'rootline'`,
      );
    }
    return this.#database.link;
  }

  async query(sql: string, values: unknown[] = []) {
    const client = new pg.Client({
      host: this.#socketDirectory,
      port: 5432,
      user: 'rootline',
      database: 'postgres',
    });
    await client.on('error', () => undefined).connect();
    await client.query(sql, values).finally(() => client.end());
  }

  async killPostgres() {
    this.mayHaveEnded.add(this.server);
    process.kill(this.postgresPid, 'SIGKILL');
    const code = await this.server.exited;
    expect(this.server.stderr).toContain('rootline: The embedded PostgreSQL has stopped');
    expect(code).toBe(3);
  }

  async untilPostgresAnswersOrEnds() {
    const { server } = this;
    await until('PostgreSQL answers', () => !server.isRunning || this.query('SELECT').then(() => true));
    if (server.isRunning) return;
    this.mayHaveEnded.add(server);
    await server.exited;
  }

  /** Starts the server without waiting for it. */
  spawn() {
    const child = this.#rootline.spawn();
    this.runs.push(child);
    return child;
  }

  async revive() {
    if (this.server?.isRunning) return;
    await this.#rootline.start();
    this.runs.push(this.server);
  }

  [Symbol.asyncDispose]() {
    return this.#owned.disposeAsync();
  }

  get #socketDirectory() {
    return this.read('postgres/postmaster.pid').split('\n')[4]!;
  }
}
