import { createHash, createHmac, pbkdf2Sync, randomBytes } from 'node:crypto';
import { messageOf, PkiError } from '@rootline/errors';
import pg from 'pg';
import type { Database, Queryable, Transaction } from './database.ts';
import { lacksPrivilege } from './failures.ts';
import { lockSchema } from './migrations.ts';

/** A login that owns nothing. It can use the rows of its schemas, and change no table's shape. */
export interface Role {
  readonly name: string;
  /** From `newPassword`. */
  readonly password: string;
  readonly schemas: readonly string[];
  readonly access: 'read' | 'write';
}

const MAX_NAME_BYTES = 63;
const SCRAM_ITERATIONS = 4096;
const RIGHTS = { read: 'SELECT', write: 'SELECT, INSERT, UPDATE, DELETE' };
const HAS_POWERS = `rolsuper OR rolcreaterole OR rolcreatedb OR rolreplication OR rolbypassrls
  OR EXISTS (SELECT FROM pg_auth_members WHERE member = role.oid)`;

export const newPassword = (): string => randomBytes(32).toString('hex');

/** Roles belong to the whole server, so the database's name keeps two installations apart. */
export function roleName(database: string, owner: string): string {
  const name = `${database}_${owner}`;
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  throw new PkiError(
    'DATABASE_REFUSED',
    `The role name ${name} is longer than PostgreSQL's ${MAX_NAME_BYTES} bytes; give the database a shorter name.`,
  );
}

/** RFC 5802 §3, as PostgreSQL stores it. A server that logs statements thus never sees the password. */
function scramVerifier(password: string): string {
  const salt = randomBytes(16);
  const salted = pbkdf2Sync(password, salt, SCRAM_ITERATIONS, 32, 'sha256');
  const keyOf = (side: string): Buffer => createHmac('sha256', salted).update(`${side} Key`).digest();
  const keys = [createHash('sha256').update(keyOf('Client')).digest(), keyOf('Server')];
  return `SCRAM-SHA-256$${SCRAM_ITERATIONS}:${salt.toString('base64')}$${keys.map((key) => key.toString('base64')).join(':')}`;
}

/** Refuses to take over a role that can do more than it is about to be granted. */
async function isPresent(transaction: Transaction, name: string): Promise<boolean> {
  const [found] = await transaction.query<{ isPrivileged: boolean }>(
    `SELECT ${HAS_POWERS}
         OR EXISTS (SELECT FROM pg_shdepend WHERE refclassid = 'pg_authid'::regclass AND refobjid = role.oid AND deptype = 'o')
       AS "isPrivileged"
     FROM pg_roles role WHERE rolname = $1`,
    [name],
  );
  if (!found?.isPrivileged) return found !== undefined;
  throw new PkiError(
    'DATABASE_REFUSED',
    `The role ${name} exists, and owns something or has rights beyond a service's; rename it, or take those away.`,
  );
}

async function grant(transaction: Transaction, schema: string, { name, access }: Role): Promise<void> {
  const role = pg.escapeIdentifier(name);
  await lockSchema(transaction, schema);
  // Whoever holds a right without owning its object is only warned by GRANT, which then does nothing.
  const foreign = await transaction.query(
    `SELECT FROM pg_namespace n JOIN pg_class c ON c.relnamespace = n.oid
     WHERE nspname = $1 AND NOT (pg_has_role(nspowner, 'USAGE') AND pg_has_role(relowner, 'USAGE'))`,
    [schema],
  );
  if (foreign.length > 0) {
    throw new PkiError(
      'DATABASE_REFUSED',
      `The schema ${schema} or a table in it belongs to another role; connect as that one, or use REASSIGN OWNED.`,
    );
  }
  await transaction.script(`
    REVOKE ALL ON SCHEMA ${schema} FROM ${role};
    REVOKE ALL ON ALL TABLES IN SCHEMA ${schema} FROM ${role};
    GRANT USAGE ON SCHEMA ${schema} TO ${role};
    GRANT ${RIGHTS[access]} ON ALL TABLES IN SCHEMA ${schema} TO ${role};
    REVOKE INSERT, UPDATE, DELETE ON ${schema}.migrations FROM ${role};
    ALTER DEFAULT PRIVILEGES IN SCHEMA ${schema} GRANT ${RIGHTS[access]} ON TABLES TO ${role}`);
}

/**
 * Refuses rights that reach the role by another way, such as PUBLIC. Whoever can create a function in a schema
 * on another role's search path has that role run it (CVE-2018-1058), and before version 15 anyone could in `public`.
 */
async function assertConfined(transaction: Transaction, { name, schemas }: Role): Promise<void> {
  const [excess] = await transaction.query<{ grant: string }>(
    `SELECT format('CREATE ON DATABASE %I', current_database()) AS grant
     WHERE has_database_privilege($1, current_database(), 'CREATE')
     UNION ALL
     SELECT format('CREATE ON SCHEMA %I', nspname) FROM pg_namespace
     WHERE NOT starts_with(nspname, 'pg_temp_') AND has_schema_privilege($1, oid, 'CREATE')
     UNION ALL
     SELECT format('USAGE ON SCHEMA %I', nspname) FROM pg_namespace n JOIN pg_class ON relnamespace = n.oid
     WHERE relname = 'migrations' AND nspname <> 'public' AND nspname <> ALL ($2) AND has_schema_privilege($1, n.oid, 'USAGE')`,
    [name, schemas],
  );
  if (!excess) return;
  throw new PkiError(
    'DATABASE_REFUSED',
    `The role ${name} would have ${excess.grant}, and so a way to other services' data; revoke that from PUBLIC and from this role.`,
  );
}

async function explainingRights(name: string, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (!lacksPrivilege(error)) throw error;
    throw new PkiError(
      'DATABASE_REFUSED',
      `The role ${name} cannot be set up (${messageOf(error)}); connect as the database's owner, with CREATEROLE.`,
    );
  }
}

export async function currentDatabase(within: Queryable): Promise<string> {
  const [{ name }] = (await within.query('SELECT current_database() AS name')) as [{ name: string }];
  return name;
}

/** Only a role's members may end its sessions. The membership is taken back, and the signals are not. */
async function endSessions(transaction: Transaction, name: string): Promise<void> {
  await transaction.script(`SAVEPOINT alone; GRANT ${pg.escapeIdentifier(name)} TO CURRENT_USER`);
  await transaction.query('SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE usename = $1', [
    name,
  ]);
  await transaction.script('ROLLBACK TO alone');
}

/**
 * Bars a role until the next `ensureRole`, ends its sessions, and drops the settings that it gave itself.
 * A new password is not enough: a session outlives it, and can set another.
 */
export function lockOut(database: Database, name: string): Promise<void> {
  const role = pg.escapeIdentifier(name);
  return explainingRights(name, async () => {
    // No role of ours can have given itself these, so one that has them is someone else's.
    const ours = await database.query(
      `SELECT FROM pg_roles role WHERE rolname = $1 AND NOT (${HAS_POWERS})`,
      [name],
    );
    if (ours.length === 0) return;
    await database.transaction(async (transaction) => {
      // One of them may hold the lock on the role.
      await endSessions(transaction, name);
      await transaction.script(`ALTER ROLE ${role} NOLOGIN`);
    });
    await database.transaction(async (transaction) => {
      await endSessions(transaction, name);
      await transaction.script(
        `ALTER ROLE ${role} RESET ALL; ALTER ROLE ${role} IN DATABASE ${pg.escapeIdentifier(await currentDatabase(transaction))} RESET ALL`,
      );
    });
  });
}

/** Creates the role or sets its password, and grants it its schemas, which the caller must own. All or nothing. */
export function ensureRole(database: Database, role: Role): Promise<void> {
  const name = pg.escapeIdentifier(role.name);
  return explainingRights(role.name, () =>
    database.transaction(async (transaction) => {
      const verb = (await isPresent(transaction, role.name)) ? 'ALTER' : 'CREATE';
      await transaction.script(`
        ${verb} ROLE ${name} LOGIN PASSWORD ${pg.escapeLiteral(scramVerifier(role.password))};
        GRANT CONNECT ON DATABASE ${pg.escapeIdentifier(await currentDatabase(transaction))} TO ${name}`);
      for (const schema of role.schemas) await grant(transaction, schema, role);
      await assertConfined(transaction, role);
    }),
  );
}
