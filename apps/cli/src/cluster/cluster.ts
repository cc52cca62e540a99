import { readFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { CaService, IdentityService, type ServiceName } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { startLocalKafka } from '@rootline/events/local-kafka';
import { Identities, Peers, setUpProcess, untilAvailable, Web } from '@rootline/host';
import {
  type Config,
  createClient,
  formatAddress,
  listen,
  Loop,
  pause,
  Supervised,
} from '@rootline/platform';
import { stopped } from '@rootline/platform/exit';
import { DataDirectory } from '../installation/data-directory.ts';
import { provideDatabase } from '../installation/database.ts';
import { keepTrustCurrent, publishEndpoints } from '../installation/public-files.ts';
import { printBanner } from '../serve/banner.ts';
import { ALL_SERVICES } from '../services.ts';
import { Gateway } from './gateway.ts';
import { type Member, runInit, spawnRootline } from './members.ts';
import { LOOPBACK, reservePorts } from './ports.ts';
import { Roster } from './roster.ts';

/** Resolves after a clean shutdown. The processes stop in the opposite order of their starting. */
export async function cluster(flags: { json?: boolean; replicas: number }): Promise<void> {
  const options = setUpProcess(flags, { process: 'gateway' });
  const { config, logger } = options;
  if (config.host !== LOOPBACK && config.host !== 'localhost') {
    throw new PkiError('SETTING_INVALID', `The local cluster runs only on ${LOOPBACK}; unset ROOTLINE_HOST.`);
  }

  await using stack = new AsyncDisposableStack();
  const directory = stack.use(await DataDirectory.lock(config.dataDir));
  const web = stack.use(await Web.open(config, options));
  const ports = stack.use(await reservePorts(2 + 3 * ALL_SERVICES.length * flags.replicas));
  const kafkaPorts = { port: ports.take(), controllerPort: ports.take() };
  const members = await planMembers(config, flags.replicas, () => ports.take());
  const postgres = stack.use(await provideDatabase(config, directory, logger));
  const failed = new AbortController();
  const signal = AbortSignal.any([options.signal, postgres.lost, failed.signal]);

  const addressesOf = (name: ServiceName): { host: string; port: number }[] =>
    members
      .filter(({ service }) => service === name)
      .map(({ grpcPort }) => ({ host: LOOPBACK, port: grpcPort }));
  const brokers =
    config.kafkaBrokers.length > 0 ? config.kafkaBrokers : [{ host: LOOPBACK, port: kafkaPorts.port }];
  const settings = {
    ...flags,
    host: LOOPBACK,
    trustedProxies: LOOPBACK,
    ...web.urls,
    databaseUrl: postgres.url,
    kafkaBrokers: brokers.map(formatAddress).join(),
    signingAddresses: addressesOf('signing').map(formatAddress).join(),
    transparencyLogAddresses: addressesOf('transparency-log').map(formatAddress).join(),
    caAddresses: addressesOf('ca').map(formatAddress).join(),
    enrollmentAddresses: addressesOf('enrollment').map(formatAddress).join(),
  };

  const roster = stack.use(new Roster(directory, logger));
  async function startKafka(): Promise<void> {
    if (config.kafkaBrokers.length > 0) return;
    logger.info('starting Kafka, which the first time is fetched by Maven');
    const kafka = await startLocalKafka({
      directory: directory.file('kafka'),
      ...kafkaPorts,
      signal,
      ...roster.watch('kafka'),
    });
    roster.add({ service: 'kafka', port: kafkaPorts.port }, stack.use(kafka));
  }
  // Neither needs the other. Both are awaited, so that no process outlives a failure.
  await Promise.all(
    [runInit(settings), startKafka()].map((step) => step.catch((error: unknown) => failed.abort(error))),
  );
  failed.signal.throwIfAborted();

  let isStarting = true;
  for (const { service, ...ownPorts } of members) {
    const { onExit, onRestart } = roster.watch(service);
    const child = new Supervised({
      spawn: () =>
        spawnRootline(['serve', service], { ...settings, ...ownPorts }, [
          'ignore',
          'ignore',
          'inherit',
          'ipc',
        ]),
      onRestart,
      onExit(status) {
        onExit(status);
        if (isStarting)
          failed.abort(
            new PkiError(
              'PROCESS_FAILED',
              `${service} ended while starting (${status}); see its message above.`,
            ),
          );
      },
    });
    roster.add({ service, ...ownPorts }, stack.use(child));
  }

  const gateway = stack.use(new Gateway(members, await readFile(directory.file('root.pem'), 'utf8')));
  const identities = new Identities();
  const peers = stack.use(
    await Peers.open(
      ['gateway'],
      {
        ...config,
        caAddresses: addressesOf('ca'),
        transparencyLogAddresses: addressesOf('transparency-log'),
      },
      identities,
    ),
  );
  stack.use(identities);
  // Again, so that requests are drained while the members still run.
  stack.use(web);
  await identities.loadBootstrap('gateway', config);
  const authority = createClient(IdentityService, peers.transportFor('gateway/bootstrap'));
  await untilAvailable('get an identity', () => identities.keepCurrent('gateway', authority, logger), {
    logger,
    signal,
  });
  await web.route([gateway]);
  const ca = createClient(CaService, peers.transportFor('gateway'));
  await untilAvailable('get an HTTPS certificate', () => web.keepCertified(ca), { logger, signal });

  while ((await gateway.probe()).length > 0) {
    signal.throwIfAborted();
    await pause(100);
  }
  isStarting = false;
  const probes = new Loop({
    name: 'member probes',
    logger,
    intervalMs: 500,
    step: () => gateway.probe().then(() => undefined),
  });
  stack.defer(() => probes.stop());
  web.announceReady(() => Promise.try(() => gateway.assertEveryServiceReady()));

  stack.use(
    keepTrustCurrent(directory, (contract) => createClient(contract, peers.transportFor('gateway')), logger),
  );
  await roster.publish();
  const firstOf = (name: ServiceName): Member => members.find(({ service }) => service === name) as Member;
  // A client certificate ends where TLS does, so its holder must reach the service itself.
  const apiOf = (name: ServiceName): string =>
    config.apiClientCertificates !== 'off' || (name === 'enrollment' && config.deviceRenewal === 'on')
      ? `https://localhost:${firstOf(name).port}`
      : web.urls.publicUrl;
  const endpoints = stack.use(
    await publishEndpoints(directory, web.urls.publicUrl, {
      ca: apiOf('ca'),
      signing: apiOf('signing'),
      enrollment: apiOf('enrollment'),
      grpc: `localhost:${firstOf('ca').grpcPort}`,
      signingGrpc: `localhost:${firstOf('signing').grpcPort}`,
      kafka: settings.kafkaBrokers,
    }),
  );
  logger.info({ url: web.urls.publicUrl, ...web.ports }, 'cluster ready');
  await printBanner(config, directory, endpoints.urls, flags.json);

  logger.info({ signal: await stopped(signal) }, 'stopping');
  postgres.lost.throwIfAborted();
}

/** The first replica of the CA gets the public gRPC port. */
async function planMembers(config: Config, replicas: number, takePort: () => number): Promise<Member[]> {
  await using probe = createServer();
  const publicPort = await listen(probe, { host: LOOPBACK, port: config.grpcPort, setting: 'grpcPort' });
  return ALL_SERVICES.flatMap((service) =>
    Array.from({ length: replicas }, (_, replica) => ({
      service,
      port: takePort(),
      httpPort: takePort(),
      grpcPort: service === 'ca' && replica === 0 && config.grpcPort !== 0 ? publicPort : takePort(),
    })),
  );
}
