import { PkiError } from '@rootline/errors';
import { Database, migrate, migratorFor } from '@rootline/store';
import { MIGRATIONS } from '../server.ts';
import { invalidOption } from './options.ts';

const PLUGIN = 'acme-plugin';

/** The service would finalize the plugin's orders, and the plugin the service's. */
function assertNotOfService(applied: readonly { component: string }[]): void {
  if (applied.length > 0 && !applied.some(({ component }) => component === PLUGIN))
    throw invalidOption(
      'databaseUrl',
      'names the database of a Rootline installation; give the plugin its own',
    );
}

/** Two servers would honour each other's authorizations, and have each other's orders signed. */
async function claimFor(database: Database, baseUrl: string): Promise<void> {
  await database.query('INSERT INTO acme.server (url) VALUES ($1) ON CONFLICT DO NOTHING', [baseUrl]);
  const [owner] = await database.query<{ url: string }>('SELECT url FROM acme.server');
  if (owner?.url !== baseUrl)
    throw invalidOption(
      'databaseUrl',
      `names the database of the ACME server at ${owner?.url}; give this one its own or, if that one has moved here, run DELETE FROM acme.server`,
    );
}

export async function openDatabase(url: string, baseUrl: string): Promise<Database> {
  const database = await Database.connect(url).catch((error: unknown) => {
    if (!(error instanceof PkiError)) throw error;
    const message = error.message.replaceAll(
      'ROOTLINE_DATABASE_URL',
      `The ACME plugin's option "databaseUrl"`,
    );
    throw new PkiError(error.code, message);
  });
  try {
    await migrate(
      migratorFor(url),
      'acme',
      [
        { component: 'acme', directory: MIGRATIONS },
        { component: PLUGIN, directory: new URL('../../prisma/migrations/plugin/', import.meta.url) },
      ],
      { assertOwn: assertNotOfService },
    );
    await claimFor(database, baseUrl);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}
