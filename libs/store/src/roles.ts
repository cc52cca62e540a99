import { createHash, createHmac, pbkdf2Sync, randomBytes } from 'node:crypto';
import { codeOf, messageOf, PkiError } from '@rootline/errors';
import pg from 'pg';
import type { Database, Transaction } from './database.ts';
import { lockSchema } from './migrations.ts';

/** A login that owns nothing. It can use the rows of its schemas, and change no table's shape. */
export interface Role {
  readonly name: string;
  /** From `newPassword`. */
  readonly password: string;
  readonly schemas: readonly string[];
  readonly access: 'read' | 'write';
}

const INSUFFICIENT_PRIVILEGE = '42501';
const MAX_NAME_BYTES = 63;
const SCRAM_ITERATIONS = 4096;
const RIGHTS = { read: 'SELECT', write: 'SELECT, INSERT, UPDATE, DELETE' };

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
    `SELECT rolsuper OR rolcreaterole OR rolcreatedb OR rolreplication OR rolbypassrls
         OR EXISTS (SELECT FROM pg_auth_members WHERE member = role.oid)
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

/** Creates the role or sets its password, and grants it its schemas, which the caller must own. All or nothing. */
export async function ensureRole(database: Database, role: Role): Promise<void> {
  const name = pg.escapeIdentifier(role.name);
  try {
    await database.transaction(async (transaction) => {
      const verb = (await isPresent(transaction, role.name)) ? 'ALTER' : 'CREATE';
      const [{ current }] = (await transaction.query('SELECT current_database() AS current')) as [
        { current: string },
      ];
      await transaction.script(`
        ${verb} ROLE ${name} LOGIN PASSWORD ${pg.escapeLiteral(scramVerifier(role.password))};
        GRANT CONNECT ON DATABASE ${pg.escapeIdentifier(current)} TO ${name}`);
      for (const schema of role.schemas) await grant(transaction, schema, role);
    });
  } catch (error) {
    if (codeOf(error) !== INSUFFICIENT_PRIVILEGE) throw error;
    throw new PkiError(
      'DATABASE_REFUSED',
      `The role ${role.name} cannot be set up (${messageOf(error)}); connect as the database's owner, with CREATEROLE.`,
    );
  }
}
