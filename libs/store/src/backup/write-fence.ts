// A service looks for an unfinished restore only when it starts. One that has outlived its database would find
// the loaded trees still open, and sign a second history. So until the end only the restore itself can write.
import pg from 'pg';
import { UNFINISHED_RESTORE } from '../holds.ts';
import type { Session } from '../session.ts';

const SETTING = 'rootline.is_restoring';

/** The session setting that passes the fence. */
export const AS_THE_RESTORE = `${SETTING}=on`;

export async function raiseFence(session: Session, schema: string): Promise<void> {
  const refuse = `${schema}.${UNFINISHED_RESTORE}()`;
  await session.script(`
    CREATE FUNCTION ${refuse} RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF current_setting('${SETTING}', true) = 'on' THEN RETURN NULL; END IF;
      RAISE read_only_sql_transaction USING MESSAGE = 'a restore into this database has not finished';
    END $$`);
  const tables = await session.query<{ name: string }>(
    'SELECT tablename AS name FROM pg_tables WHERE schemaname = $1',
    [schema],
  );
  for (const { name } of tables) {
    await session.script(
      `CREATE TRIGGER ${UNFINISHED_RESTORE} BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE
       ON ${schema}.${pg.escapeIdentifier(name)} EXECUTE FUNCTION ${refuse}`,
    );
  }
}

export const lowerFence = (schema: string): string =>
  `DROP FUNCTION ${schema}.${UNFINISHED_RESTORE}() CASCADE`;
