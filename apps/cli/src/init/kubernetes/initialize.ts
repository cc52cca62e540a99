import { mkdtempDisposable } from 'node:fs/promises';
import { join } from 'node:path';
import { bootstrapOf, SERVICE_NAMES } from '@rootline/contracts';
import { codeOf, PkiError } from '@rootline/errors';
import { misuse } from '../../actions.ts';
import { DataDirectory } from '../../installation/data-directory.ts';
import { initialize, type InitOptions, type Keeper, type Process } from '../initialize.ts';
import { KubernetesApi } from './api.ts';
import { InstallationObjects, type Outcome } from './objects.ts';

export interface KubernetesOptions {
  readonly prefix: string;
  readonly createRootOn?: string;
  readonly serviceAccountDir: string;
}

const DAY_MS = 86_400_000;

/**
 * A pod has no lasting directory, so an empty namespace beside an empty database may as well be a total loss as
 * a first installation. A date tells them apart: unlike a switch, it is harmless if left in the values for good.
 * It holds from the day before to the day after, whatever the operator's time zone.
 */
function isAround(date: string, now: Date): boolean {
  const start = new Date(`${date}T00:00:00Z`);
  if (Number.isNaN(start.getTime()) || start.toISOString().slice(0, 10) !== date)
    throw misuse('--create-root-on takes a date such as 2027-01-04');
  const elapsed = now.getTime() - start.getTime();
  return elapsed >= -DAY_MS && elapsed < 2 * DAY_MS;
}

function refusalToCreate(evidence: string | undefined, now: Date): PkiError {
  const today = now.toISOString().slice(0, 10);
  return new PkiError(
    'NOT_INITIALIZED',
    evidence
      ? `The ${evidence} belongs to a CA that the database lacks, and Rootline never starts over; ` +
          'connect or restore the right database or, for a new CA, use another name or namespace.'
      : 'The database holds no whole CA; connect or restore the right one or, for a new CA, ' +
          `give --create-root-on ${today} (in the chart, init.createRootOn).`,
  );
}

/** `initialize`, in a passing directory that is filled from the namespace and then copied back. */
export async function initializeInKubernetes(
  setUp: Process,
  options: InitOptions & KubernetesOptions,
  env: Readonly<Record<string, string | undefined>>,
  now: Date,
): Promise<{ fingerprint: string; objects: Outcome[] }> {
  const { config } = setUp;
  const { prefix, createRootOn, serviceAccountDir } = options;
  if (!/^[a-z\d][a-z\d-]{0,62}$/.test(prefix))
    throw misuse('--kubernetes-secrets takes lower-case letters, digits and hyphens');
  // Either would otherwise be made in the directory, and lost with it.
  if (config.databaseUrl === undefined || config.masterKeyFile === undefined)
    throw misuse('--kubernetes-secrets needs ROOTLINE_DATABASE_URL and ROOTLINE_MASTER_KEY_FILE');
  const isAsked = createRootOn !== undefined && isAround(createRootOn, now);

  using api = new KubernetesApi(env, serviceAccountDir);
  const kept = await InstallationObjects.read(api, prefix);
  using parent = await DataDirectory.lock(config.dataDir, 'beside-a-server');
  await using scratch = await mkdtempDisposable(join(parent.path, 'init-'));
  await kept.copyTo(scratch.path);

  let objects: Outcome[] = [];
  const keeper: Keeper = {
    mayInitialize: isAsked && kept.evidence === undefined,
    holders: [...SERVICE_NAMES.map(bootstrapOf), 'admin'],
    assertRoot: (fingerprint) => kept.assertRoot(fingerprint),
    async keep(fingerprint) {
      objects = await kept.updateFrom(scratch.path, fingerprint);
    },
  };
  const inScratch = { ...setUp, config: { ...config, dataDir: scratch.path, identitiesDir: undefined } };
  const { root } = await initialize(inScratch, options, keeper).catch((error: unknown) => {
    throw codeOf(error) === 'NOT_INITIALIZED' ? refusalToCreate(kept.evidence, now) : error;
  });
  return { fingerprint: root.fingerprint, objects };
}
