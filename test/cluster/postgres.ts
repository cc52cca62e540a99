import { randomBytes } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import type { Child } from '../support/child.ts';
import { freePort } from '../support/ports.ts';
import { until } from '../support/wait.ts';
import { ENDING_WITH_US, spawn } from './commands.ts';
import { POSTGRES_BIN } from './install-tools.ts';
import type { OutsideCa } from './outside-ca.ts';

// PostgreSQL refuses to run as root.
const AS_ORDINARY_USER =
  process.getuid?.() === 0 ? ['unshare', '--user', '--map-user=65534', '--map-group=65534'] : [];

const spawnProgram = (name: string, ...args: string[]) =>
  spawn([...AS_ORDINARY_USER, ...ENDING_WITH_US, join(POSTGRES_BIN, name), ...args]);

export interface PostgresOptions {
  /** Where its directory goes. */
  parent?: string;
  allowsPlainText?: boolean;
}

/** Debian's PostgreSQL on loopback. By default it takes only TLS with SCRAM, and its certificate names only `localhost`. */
export class Postgres implements AsyncDisposable {
  readonly password = randomBytes(16).toString('hex');
  readonly port: number;
  child: Child | undefined;
  readonly #directory: string;
  readonly #ca: OutsideCa;

  private constructor(directory: string, ca: OutsideCa, port: number) {
    this.#directory = directory;
    this.#ca = ca;
    this.port = port;
  }

  /** Rootline's role owns its database, and is no superuser. */
  static async create(home: string, ca: OutsideCa, { parent = home, allowsPlainText }: PostgresOptions = {}) {
    const directory = join(parent, 'postgres');
    const postgres = new Postgres(directory, ca, await freePort());
    const passwordFile = join(home, 'postgres-password');
    writeFileSync(passwordFile, postgres.password);
    const initdb = spawnProgram(
      'initdb',
      ...[directory, '--username=postgres', `--pwfile=${passwordFile}`, '--auth=scram-sha-256'],
      ...['--encoding=UTF8', '--no-locale', '--no-sync'],
    );
    if ((await initdb.exited) !== 0) throw new Error(`initdb failed:\n${initdb.stderr}`);

    const { file, keyFile } = await ca.issue('DNS:localhost');
    const settings = {
      listen_addresses: '127.0.0.1',
      port: postgres.port,
      unix_socket_directories: '',
      ssl: 'on',
      ssl_cert_file: file,
      ssl_key_file: keyFile,
    };
    const lines = Object.entries(settings).map(([name, value]) => `${name} = '${value}'\n`);
    appendFileSync(join(directory, 'postgresql.conf'), lines.join(''));
    const kind = allowsPlainText ? 'host' : 'hostssl';
    writeFileSync(join(directory, 'pg_hba.conf'), `${kind} all all 127.0.0.1/32 scram-sha-256\n`);

    try {
      await postgres.start();
      await postgres.#queryAs('postgres', `CREATE ROLE rootline LOGIN PASSWORD '${postgres.password}'`);
      await postgres.#queryAs('postgres', 'CREATE DATABASE rootline OWNER rootline');
      return postgres;
    } catch (error) {
      await postgres.stop();
      throw error;
    }
  }

  url({
    host = 'localhost',
    port = this.port,
    password = this.password,
    tls = `sslrootcert=${this.#ca.root.file}`,
  } = {}) {
    return `postgresql://rootline:${password}@${host}:${port}/rootline?${tls}`;
  }

  query(sql: string, values: unknown[] = []) {
    return this.#queryAs('rootline', sql, values);
  }

  /** Does nothing if it runs. */
  async start() {
    if (this.child?.isRunning) return;
    // Until its last backend has gone, a new server would not start.
    await this.child?.exited;
    const child = (this.child = spawnProgram('postgres', '-D', this.#directory));
    await until('PostgreSQL answers', () => !child.isRunning || this.#queryAs('postgres', 'SELECT'));
    if (!child.isRunning) throw new Error(`PostgreSQL ended:\n${child.stderr}`);
  }

  async stop(signal: NodeJS.Signals = 'SIGINT') {
    await this.child?.stop(signal);
  }

  [Symbol.asyncDispose]() {
    return this.stop();
  }

  async #queryAs(user: string, sql: string, values: unknown[] = []): Promise<any[]> {
    const server = { host: 'localhost', port: this.port, ssl: { ca: this.#ca.root.cert } };
    const client = new pg.Client({ ...server, user, database: user, password: this.password });
    await client.on('error', () => undefined).connect();
    return (await client.query(sql, values).finally(() => client.end())).rows;
  }
}
