import { inspectHost } from './host.ts';
import { readPidFile } from './pid-file.ts';
import { connectionUrl } from './settings.ts';
import { startOnHost, type EmbeddedPostgres, type EmbeddedPostgresOptions } from './start.ts';

export type { EmbeddedPostgres, EmbeddedPostgresOptions };

/** Starts a private PostgreSQL and resolves once it answers queries. Rejects with a `PkiError`. */
export async function startEmbeddedPostgres(options: EmbeddedPostgresOptions): Promise<EmbeddedPostgres> {
  return startOnHost(await inspectHost(), options);
}

/** The URL of the PostgreSQL that another process has started on the directory, if it is ready. */
export async function findEmbeddedPostgres(directory: string): Promise<string | undefined> {
  const server = await readPidFile(directory);
  return server?.isReady ? connectionUrl(server.socketDirectory) : undefined;
}
