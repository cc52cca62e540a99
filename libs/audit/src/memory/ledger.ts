import { rmSync } from 'node:fs';
import { DatabaseSync, type SQLInputValue, type StatementSync } from 'node:sqlite';
import { PkiError } from '@rootline/errors';

/** Where an entry is. */
export interface Place {
  readonly tree: string;
  readonly position: number;
}

export interface LoggedCertificate {
  /** See `authorityId`. */
  readonly issuer: string;
  readonly serial: string;
  readonly notAfter: number;
  /** The path of its CRL, if it names one as Rootline does. */
  readonly crl: string | null;
}

export interface LoggedRevocation extends Place {
  /** By name, such as `hybrid-issuing-1`. */
  readonly issuer: string;
  readonly serial: string;
  readonly reason: string;
  readonly loggedAt: number;
}

export interface LoggedFreeze extends Place {
  readonly frozen: string;
  readonly size: number;
  /** Base64. */
  readonly root: string;
  readonly successor: string;
}

export interface CrlPoint {
  readonly path: string;
  readonly issuer: string;
  readonly url: string;
}

const SCHEMA = `
  CREATE TABLE progress (tree TEXT PRIMARY KEY, count INTEGER);
  CREATE TABLE authorities (der BLOB PRIMARY KEY, hierarchy TEXT);
  CREATE TABLE points (path TEXT, issuer TEXT, url TEXT, PRIMARY KEY (path, issuer));
  CREATE TABLE certificates (serial TEXT, issuer TEXT, notAfter INTEGER, crl TEXT, PRIMARY KEY (serial, issuer)) WITHOUT ROWID;
  CREATE TABLE revocations (issuer TEXT, serial TEXT, reason TEXT, loggedAt INTEGER, tree TEXT, position INTEGER, PRIMARY KEY (issuer, serial, reason)) WITHOUT ROWID;
  CREATE TABLE lost (issuer TEXT, serial TEXT, revokedAt INTEGER, PRIMARY KEY (issuer, serial)) WITHOUT ROWID;
  CREATE TABLE freezes (tree TEXT, position INTEGER, frozen TEXT, size INTEGER, root TEXT, successor TEXT, PRIMARY KEY (tree, position));
  CREATE TABLE restores (frozen TEXT PRIMARY KEY, time INTEGER);
  CREATE TABLE seal (seal TEXT);`;

const SQLITE_BUSY = 5;
const SQLITE_DAMAGED = [11, 26];

/**
 * What verified entries said, on disk so that memory stays flat. It is only a cache: unless it bears the seal
 * that the state file expects, it is emptied and the log is read again. Opening it locks it.
 */
export class Ledger implements Disposable {
  readonly #database: DatabaseSync;
  readonly #statements = new Map<string, StatementSync>();

  /** An empty `file` is a temporary one. */
  constructor(file: string) {
    try {
      this.#database = lock(file);
    } catch (error) {
      const { errcode = 0 } = error as { errcode?: number };
      if (errcode === SQLITE_BUSY) throw new PkiError('AUDIT_STATE_IN_USE', `another audit is using ${file}`);
      if (!SQLITE_DAMAGED.includes(errcode)) throw error;
      rmSync(file);
      this.#database = lock(file);
    }
  }

  keepOnlyIfSealed(seal: string | undefined): void {
    const tables = this.#all<{ name: string }>(`SELECT name FROM sqlite_schema WHERE type = 'table'`);
    // One of another release may have other tables.
    const hasSeal =
      tables.length === SCHEMA.split('CREATE TABLE').length - 1 && tables.some(({ name }) => name === 'seal');
    if (seal && hasSeal && this.#all('SELECT 1 FROM seal WHERE seal = ?', seal).length > 0) return;
    for (const { name } of tables) this.#database.exec(`DROP TABLE "${name.replaceAll('"', '""')}"`);
    this.#database.exec(SCHEMA);
  }

  /** Makes all that was added durable. */
  commit(seal: string): void {
    this.#all('DELETE FROM seal');
    this.#add('seal', [seal]);
    this.#database.exec('COMMIT; BEGIN EXCLUSIVE');
  }

  /** How many of the tree's entries it has taken in. */
  countOf(tree: string): number {
    return this.#all<{ count: number }>('SELECT count FROM progress WHERE tree = ?', tree)[0]?.count ?? 0;
  }

  advance(tree: string, count: number): void {
    this.#all('REPLACE INTO progress VALUES (?, ?)', tree, count);
  }

  addAuthority(der: Uint8Array, hierarchy: string): void {
    this.#add('authorities', [der, hierarchy]);
  }

  authorities(): { der: Uint8Array; hierarchy: string }[] {
    return this.#all('SELECT * FROM authorities ORDER BY rowid');
  }

  addPoint({ path, issuer, url }: CrlPoint): void {
    this.#all('REPLACE INTO points VALUES (?, ?, ?)', path, issuer, url);
  }

  points(): CrlPoint[] {
    return this.#all('SELECT * FROM points ORDER BY path');
  }

  addCertificate({ serial, issuer, notAfter, crl }: LoggedCertificate): void {
    this.#add('certificates', [serial, issuer, notAfter, crl]);
  }

  hasCertificate(issuer: string, serial: string): boolean {
    return this.#all('SELECT 1 FROM certificates WHERE serial = ? AND issuer = ?', serial, issuer).length > 0;
  }

  addRevocation({ issuer, serial, reason, loggedAt, tree, position }: LoggedRevocation): void {
    this.#add('revocations', [issuer, serial, reason, loggedAt, tree, position]);
  }

  reasonsOf(issuerName: string, serial: string): string[] {
    const sql = 'SELECT reason FROM revocations WHERE issuer = ? AND serial = ?';
    return this.#all<{ reason: string }>(sql, issuerName, serial).map(({ reason }) => reason);
  }

  hasRevocations(issuerName: string): boolean {
    return this.#all('SELECT 1 FROM revocations WHERE issuer = ? LIMIT 1', issuerName).length > 0;
  }

  /** Of the certificates that name this CRL and are unexpired at `time`. A shard bounds their number. */
  revocationsFor(
    issuerName: string,
    { path, issuer }: Omit<CrlPoint, 'url'>,
    time: number,
  ): LoggedRevocation[] {
    return this.#all(
      `SELECT r.* FROM revocations r CROSS JOIN certificates c USING (serial)
       WHERE r.issuer = ? AND c.issuer = ? AND c.crl = ? AND c.notAfter > ?`,
      ...[issuerName, issuer, path, time],
    );
  }

  /** The CA says that a restore lost this certificate, which it had revoked at that time. */
  addLostCertificate(issuerName: string, serial: string, revokedAt: number): void {
    this.#add('lost', [issuerName, serial, revokedAt]);
  }

  /** Only what was revoked before a restore can have been lost in it. */
  isLost(issuerName: string, serial: string, restoredAt: number | undefined): boolean {
    const sql = 'SELECT 1 FROM lost WHERE issuer = ? AND serial = ? AND revokedAt <= ?';
    return this.#all(sql, issuerName, serial, restoredAt ?? null).length > 0;
  }

  revocationsOfUnlogged(limit: number, restoredAt: number | undefined): LoggedRevocation[] {
    return this.#all(
      `SELECT * FROM revocations r WHERE NOT EXISTS (SELECT 1 FROM certificates c WHERE c.serial = r.serial)
         AND NOT EXISTS (SELECT 1 FROM lost l WHERE l.issuer = r.issuer AND l.serial = r.serial AND l.revokedAt <= ?)
       ORDER BY loggedAt LIMIT ?`,
      restoredAt ?? null,
      limit,
    );
  }

  addFreeze({ tree, position, frozen, size, root, successor }: LoggedFreeze): void {
    this.#add('freezes', [tree, position, frozen, size, root, successor]);
  }

  freezes(): LoggedFreeze[] {
    return this.#all('SELECT * FROM freezes');
  }

  /** The log says that a restore froze the tree at that time. */
  addRestore(frozen: string, time: number): void {
    this.#add('restores', [frozen, time]);
  }

  restoreOf(frozen: string): number | undefined {
    return this.#all<{ time: number }>('SELECT time FROM restores WHERE frozen = ?', frozen)[0]?.time;
  }

  /** Drops what was not committed. */
  [Symbol.dispose](): void {
    this.#database.close();
  }

  #add(table: string, values: SQLInputValue[]): void {
    this.#all(`INSERT OR IGNORE INTO ${table} VALUES (${values.map(() => '?').join()})`, ...values);
  }

  #all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return this.#statements
      .getOrInsertComputed(sql, () => this.#database.prepare(sql))
      .all(...values) as Row[];
  }
}

function lock(file: string): DatabaseSync {
  const database = new DatabaseSync(file);
  try {
    database.exec('PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE');
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}
