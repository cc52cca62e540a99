import {
  bootstrapOf,
  CREDENTIAL_HOLDERS,
  type CredentialHolder,
  IdentityService,
  type Workload,
} from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { publicUrlsOf, Services, type setUpProcess, untilAvailable } from '@rootline/host';
import { StopRequested } from '@rootline/platform/exit';
import { ensureRole, lockOut } from '@rootline/store';
import { misuse } from '../actions.ts';
import { ensureAdminKey } from '../installation/admin-key.ts';
import { ensureCredentials } from '../installation/credentials.ts';
import { DataDirectory } from '../installation/data-directory.ts';
import { openDatabase } from '../installation/database.ts';
import { publishTrust, readRoot, type RootFacts } from '../installation/public-files.ts';
import { ALL_SERVICES, loadServices } from '../services.ts';
import { writeRoleFiles } from './database-roles.ts';

export type Process = ReturnType<typeof setUpProcess>;

export interface InitOptions {
  readonly revoke?: readonly (Workload | 'admin' | 'backup')[];
  readonly databaseRoles?: boolean;
}

/** A place that outlasts the data directory, and so must have the say that the directory has. */
export interface Keeper {
  readonly mayInitialize: boolean;
  readonly holders: readonly CredentialHolder[];
  /** Throws if it holds another CA's files. */
  assertRoot(fingerprint: string): void;
  /** Takes over what has been written. */
  keep(fingerprint: string): Promise<void>;
}

export interface Initialized {
  readonly root: RootFacts;
  readonly written: readonly CredentialHolder[];
  readonly adminKey: { file: string; written: boolean };
  readonly databaseRoles: { role: string; file: string; written: boolean }[] | undefined;
}

/** To a server, a request to stop is a clean end. Here Kubernetes would take that for work done. */
function failIfStopped(error: unknown): never {
  if (!(error instanceof StopRequested)) throw error;
  throw new PkiError('UNAVAILABLE', `${error.message} came before the work was done; run this again.`);
}

/** Runs the services without ports or background work. Their events wait in the outbox for the cluster. */
export async function initialize(
  { config, logger, metrics, signal }: Process,
  { revoke = [], databaseRoles }: InitOptions,
  keeper?: Keeper,
): Promise<Initialized> {
  const { databaseUrl } = config;
  if (databaseRoles && databaseUrl === undefined)
    throw misuse('--database-roles needs ROOTLINE_DATABASE_URL');
  if (revoke.includes('backup') && !databaseRoles) throw misuse('--revoke backup needs --database-roles');

  await using stack = new AsyncDisposableStack();
  // Only the embedded database needs the directory to itself; an external one can be in use meanwhile.
  const directory = stack.use(
    await DataDirectory.lock(config.dataDir, databaseUrl ? 'beside-a-server' : 'alone'),
  );
  const { database, migrator, lost } = stack.use(await openDatabase(config, directory, logger));
  const services = stack.use(
    new Services({
      ...{ config, logger, metrics, database, migrator, ...publicUrlsOf(config) },
      instanceId: `${directory.instanceId}:init`,
      mayInitialize: keeper?.mayInitialize ?? !directory.isInstalled,
    }),
  );
  const definitions = await loadServices(ALL_SERVICES);
  for (const definition of definitions) {
    await untilAvailable(`start ${definition.name}`, () => services.start(definition), {
      logger,
      signal: AbortSignal.any([signal, lost]),
    }).catch(failIfStopped);
  }
  await publishTrust(directory, (contract) => services.clientFor('installer', contract));
  const root = await readRoot(directory);
  keeper?.assertRoot(root.fingerprint);

  for (const name of revoke.filter((one) => one !== 'backup')) {
    const holder = name === 'admin' ? name : bootstrapOf(name);
    await services.clientFor('installer', IdentityService).revokeCredentials({ holder });
  }
  const written = await ensureCredentials(keeper?.holders ?? CREDENTIAL_HOLDERS, config, services);
  const adminKey = await ensureAdminKey(directory, services);
  const roles =
    databaseRoles && databaseUrl
      ? await writeRoleFiles(database, { ...config, databaseUrl }, definitions, revoke)
      : undefined;

  // A password is kept before it is set: a run that is cut short, or loses to another, then locks nobody out for good.
  await keeper?.keep(root.fingerprint);
  for (const { role, isRevoked } of roles ?? []) if (isRevoked) await lockOut(database, role.name);
  for (const { role } of roles ?? []) await ensureRole(database, role);
  return {
    root,
    written,
    adminKey,
    databaseRoles: roles?.map((one) => ({ role: one.role.name, file: one.file, written: one.written })),
  };
}
