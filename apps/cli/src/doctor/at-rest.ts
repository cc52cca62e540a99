import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { HealthCheck } from '@rootline/client';
import { type Config, exposedMode, loadConfig, waitAtMost } from '@rootline/platform';
import { Database } from '@rootline/store';
import type { ServerFlags } from '../connection/flags.ts';
import { causeOf, failed, ok, warning } from './checks.ts';

const DATABASE_DEADLINE_MS = 6000;

async function databaseCheck({ databaseUrl, dataDir }: Config, isInstalled: boolean): Promise<HealthCheck[]> {
  if (databaseUrl === undefined) {
    if (!isInstalled || existsSync(join(dataDir, 'postgres'))) return [];
    const remedy =
      "Give the server's --config or ROOTLINE_DATABASE_URL here too, or restore the embedded database.";
    return [warning('database', `${dataDir} holds no database, and no other is named.`, remedy)];
  }
  const remedy = 'See that PostgreSQL runs, and check ROOTLINE_DATABASE_URL.';
  const tried = Database.connect(databaseUrl).then(
    (database) => database.close().then(() => ok('database', 'It answers.')),
    (error: unknown) => failed('database', causeOf(error), remedy),
  );
  return [
    (await waitAtMost(DATABASE_DEADLINE_MS, tried)) ??
      failed('database', 'It gives no answer in time.', remedy),
  ];
}

/** A path of the operator's is not shown, in case it is the key itself. */
function masterKeyCheck({ masterKeyFile, dataDir }: Config): HealthCheck {
  const file = masterKeyFile ?? join(dataDir, 'master.key');
  const name = masterKeyFile === undefined ? file : 'The file of ROOTLINE_MASTER_KEY_FILE';
  if (!existsSync(file))
    return failed(
      'master-key',
      `${name} is missing.`,
      'Restore it, or set ROOTLINE_MASTER_KEY_FILE to where it is.',
    );
  const mode = exposedMode(statSync(file));
  return (mode & 0o077) === 0
    ? ok('master-key', `${name} is private.`)
    : warning(
        'master-key',
        `${name} is open to other users (mode ${mode.toString(8)}).`,
        'Give it mode 600.',
      );
}

/** What would keep a server here from starting. It starts nothing, and reads no schema. */
export async function checksAtRest({ dataDir, config: file }: ServerFlags): Promise<HealthCheck[]> {
  let config: Config;
  try {
    ({ config } = loadConfig({ flags: { dataDir, config: file }, env: process.env }));
  } catch (error) {
    return [failed('settings', causeOf(error), 'Correct it, since the server refuses it too.')];
  }
  const isInstalled = existsSync(join(config.dataDir, 'installation.json'));
  return [...(await databaseCheck(config, isInstalled)), ...(isInstalled ? [masterKeyCheck(config)] : [])];
}
