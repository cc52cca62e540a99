import { randomUUID } from 'node:crypto';
import { Loop, Metrics } from '@rootline/platform';
import type { FastifyInstance } from 'fastify';
import { openServer } from '../server.ts';
import { backendsOf } from './backend.ts';
import { Calls } from './calls.ts';
import { Certificates } from './certificates.ts';
import { ownChallenges } from './challenges.ts';
import { openDatabase } from './database.ts';
import { loggerInto, mount, validatorOf } from './host.ts';
import { enrolObservers, startDelivery } from './observers.ts';
import { readOptions } from './options.ts';
import type { AcmePluginOptions } from './ports.ts';

export type * from './ports.ts';

const DEADLINE_MS = 10_000;
const TIDYING_MS = 600_000;

/**
 * Rootline's ACME server in front of your own CA. Its certificates are not in Rootline's transparency log.
 *
 * @example
 * await app.register(acmePlugin, { prefix: '/pki', databaseUrl, publicUrl, issuer, authorizer });
 */
export async function acmePlugin(app: FastifyInstance, options: AcmePluginOptions): Promise<void> {
  const { config, publicUrl, databaseUrl, prefix } = readOptions(options, app.prefix);
  const logger = loggerInto(app.log);
  await using stack = new AsyncDisposableStack();
  const database = stack.adopt(await openDatabase(databaseUrl, publicUrl + prefix), (open) => open.close());
  const parts = { options, database, logger, calls: new Calls(options.deadlineMs ?? DEADLINE_MS, logger) };
  const certificates = new Certificates(database);
  await enrolObservers(parts);
  const server = await openServer(
    { config, database, publicUrl, logger, metrics: new Metrics(), instanceId: randomUUID() },
    {
      ...backendsOf(parts, certificates),
      validator: validatorOf(app, config, publicUrl),
      challenges: ownChallenges(parts, config),
      howToGetKey: "ask the server's operator for one",
      prefix,
    },
  );
  stack.defer(server.stop);
  await mount(app, server.routes);

  const jobs = [
    ...server.jobs,
    { name: 'purge certificates', intervalMs: TIDYING_MS, run: () => certificates.purge() },
    { name: 'enrol observers', intervalMs: TIDYING_MS, run: () => enrolObservers(parts) },
  ];
  const loops: Loop[] = [];
  // Not before, since the ports may need plugins that are registered later.
  app.addHook('onReady', (done) => {
    loops.push(
      ...jobs.map((job) => new Loop({ ...job, logger, step: () => job.run() })),
      ...(options.observers ?? []).map((observer) => startDelivery(parts, observer)),
    );
    done();
  });
  const resources = stack.move();
  app.addHook('onClose', async () => {
    const stopped = loops.map((loop) => loop.stop());
    parts.calls.stop();
    await Promise.all(stopped);
    await resources.disposeAsync();
  });
}
