import { createReadStream } from 'node:fs';
import { CaService } from '@rootline/contracts';
import { publicUrlsOf, schemaDefinitionOf, Services, setUpProcess } from '@rootline/host';
import { assertMasterKeyIntact, planMasterKey } from '@rootline/signing/backup';
import { Database } from '@rootline/store';
import { AS_THE_RESTORE, Destination, planMigrations } from '@rootline/store/backup';
import { misuse, type OutputFlags } from '../actions.ts';
import { claimStdin, labelOf, unreadable } from '../input/files.ts';
import { DataDirectory } from '../installation/data-directory.ts';
import { provideDatabase } from '../installation/database.ts';
import { publishTrust, readRoot } from '../installation/public-files.ts';
import { ALL_SERVICES, loadServices } from '../services.ts';
import { openArchive } from './archive.ts';
import { openEvidence } from './evidence.ts';
import { assertNotInterrupted, untilInterrupted } from './interruption.ts';
import { type DecryptionFlags, decrypterOf } from './keys.ts';
import { assertTakenBefore } from './manifest.ts';
import { findPredecessor } from './predecessor.ts';
import { recoverFrom } from './recovery.ts';
import { printCheck, printRestored } from './report.ts';

type Flags = OutputFlags & DecryptionFlags & { check?: boolean; replaces?: string; recover?: string[] };

async function* bytesOf(file: string): AsyncGenerator<Uint8Array> {
  if (file === '-') claimStdin();
  try {
    yield* (file === '-' ? process.stdin : createReadStream(file)) as AsyncIterable<Buffer>;
  } catch (error) {
    throw unreadable(labelOf(file), error);
  }
}

/** If it is cut short at any point, no service starts on what it leaves, and it can be run again. */
export async function restore(flags: Flags, file: string): Promise<void> {
  const { config, logger, metrics, signal } = setUpProcess({ ...flags });
  if (flags.replaces !== undefined && flags.recover)
    throw misuse('a backup that --replaces shows to be current has lost nothing; leave out --recover');
  const decrypter = await decrypterOf(flags);
  const evidenceSince = await openEvidence(flags.recover ?? []);
  const definitions = await loadServices(ALL_SERVICES);
  const schemas = definitions.map(schemaDefinitionOf);
  const { manifest, tables } = await openArchive(decrypter, untilInterrupted(bytesOf(file), signal));
  planMigrations(schemas, manifest);
  assertMasterKeyIntact(manifest.masterKey);
  if (flags.check) return printCheck(flags, manifest, tables);
  assertTakenBefore(manifest, new Date());

  await using stack = new AsyncDisposableStack();
  const directory = stack.use(await DataDirectory.lock(config.dataDir));
  await directory.markInstalled();
  const { url } = stack.use(await provideDatabase(config, directory, logger, { create: true }));
  const destination = stack.use(await Destination.open(url, schemas));
  const repeats = await destination.unfinishedRestore();
  const predecessor = stack.use(
    await findPredecessor(flags.replaces, { config, logger, directory, schemas, repeats }),
  );
  // That database may be as old as the backup, and then its equality would hide a real loss.
  if (predecessor && flags.recover)
    throw misuse(
      `${directory.path} still has an embedded database, so this is a move, which recovers nothing; after a loss use an empty data directory`,
    );
  const writeMasterKey = await planMasterKey(config, logger, manifest.masterKey);
  const loaded = await destination.load(manifest, tables);
  await writeMasterKey();

  // No ports and no background work: events wait in the outboxes for the first start.
  const database = stack.adopt(await Database.connect(url, { settings: [AS_THE_RESTORE] }), (open) =>
    open.close(),
  );
  const services = stack.use(
    new Services({
      ...{ config, logger, metrics, database, ...publicUrlsOf(config) },
      // Loading has applied every migration.
      migrator: database,
      ...{ instanceId: `${directory.instanceId}:restore`, mayInitialize: false, isRestoring: true },
    }),
  );
  const takenAt = new Date(manifest.takenAt);
  const notes: string[] = [];
  for (const definition of definitions) {
    const service = await services.start(definition);
    if (!predecessor) notes.push(...((await service.afterRestore?.({ takenAt, actor: 'installer' })) ?? []));
  }
  const ca = services.clientFor('installer', CaService);
  const recovery = flags.recover
    ? await recoverFrom(untilInterrupted(evidenceSince(takenAt), signal), (batch) => ca.recover(batch))
    : undefined;

  await publishTrust(directory, (contract) => services.clientFor('installer', contract));
  assertNotInterrupted(signal);
  await predecessor?.handOver(loaded);
  await destination.release();

  const root = await readRoot(directory);
  printRestored(flags, { takenAt, root, loaded, isCurrent: predecessor !== undefined, notes, recovery });
}
