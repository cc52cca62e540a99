import { codeOf, PkiError } from '@rootline/errors';
import { Database, migrate } from '@rootline/store';
import { MIGRATIONS } from '../server.ts';
import { invalidOption } from './options.ts';

const PLUGIN = 'acme-plugin';
const UNDEFINED_TABLE = '42P01';

/** The service would finalize the plugin's orders, and the plugin the service's. */
async function assertNotOfService(database: Database): Promise<void> {
  const applied = await database
    .query<{ component: string }>('SELECT component FROM acme.migrations')
    .catch((error: unknown) => {
      if (codeOf(error) === UNDEFINED_TABLE) return [];
      throw error;
    });
  if (applied.length > 0 && !applied.some(({ component }) => component === PLUGIN))
    throw invalidOption(
      'databaseUrl',
      'names the database of a Rootline installation; give the plugin its own',
    );
}

export async function openDatabase(url: string): Promise<Database> {
  const database = await Database.connect(url).catch((error: unknown) => {
    if (!(error instanceof PkiError)) throw error;
    const message = error.message.replaceAll(
      'ROOTLINE_DATABASE_URL',
      `The ACME plugin's option "databaseUrl"`,
    );
    throw new PkiError(error.code, message);
  });
  try {
    await assertNotOfService(database);
    await migrate(database, 'acme', [
      { component: 'acme', directory: MIGRATIONS },
      { component: PLUGIN, directory: new URL('../../prisma/migrations/plugin/', import.meta.url) },
    ]);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}
