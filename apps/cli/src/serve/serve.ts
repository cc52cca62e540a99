import { Host, setUpProcess } from '@rootline/host';
import { formatAddress, hostOf } from '@rootline/platform';
import { stopped } from '@rootline/platform/exit';
import { ensureAdminKey } from '../installation/admin-key.ts';
import { ensureCredentials } from '../installation/credentials.ts';
import { DataDirectory } from '../installation/data-directory.ts';
import { openDatabase } from '../installation/database.ts';
import {
  keepTrustCurrent,
  publishEndpoints,
  publishTrust,
  type TrustSource,
} from '../installation/public-files.ts';
import { ALL_SERVICES, loadServices } from '../services.ts';
import { printBanner } from './banner.ts';

/** Resolves after a clean shutdown. Everything is released in the opposite order of its taking. */
export async function serve(flags: { json?: boolean }): Promise<void> {
  const options = setUpProcess(flags);
  const { config, logger, signal } = options;

  await using stack = new AsyncDisposableStack();
  const directory = stack.use(await DataDirectory.lock(config.dataDir));
  const host = stack.use(await Host.open({ ...options, definitions: await loadServices(ALL_SERVICES) }));
  const { database, migrator, lost } = stack.use(await openDatabase(config, directory, logger));
  let trust: TrustSource | undefined;
  const starting = host.start({
    signal: AbortSignal.any([signal, lost]),
    database,
    migrator,
    instanceId: directory.instanceId,
    mayInitialize: !directory.isInstalled,
    async beforeServing(services) {
      trust = (contract) => services.clientFor('installer', contract);
      await publishTrust(directory, trust);
      await ensureCredentials(['admin'], config, services);
      await ensureAdminKey(directory, services);
    },
  });
  stack.use(await starting);
  if (trust) stack.use(keepTrustCurrent(directory, trust, logger));

  const {
    ports,
    urls: { publicUrl },
  } = host.web;
  const endpoints = stack.use(
    await publishEndpoints(directory, publicUrl, {
      grpc: formatAddress({ host: hostOf(new URL(publicUrl)), port: host.grpc.port }),
      kafka: config.kafkaBrokers.map(formatAddress).join(',') || undefined,
    }),
  );
  logger.info({ url: publicUrl, ...ports, grpcPort: host.grpc.port }, 'ready');
  await printBanner(config, directory, endpoints.urls, flags.json);

  logger.info({ signal: await stopped(AbortSignal.any([signal, lost])) }, 'stopping');
  lost.throwIfAborted();
}
