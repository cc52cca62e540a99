import { bind, LogService } from '@rootline/contracts';
import type { ServiceDefinition } from '@rootline/host';
import { completeLogging } from './certificates/subscription.ts';
import { logHandlers } from './handlers.ts';
import { openLog } from './log.ts';
import { guardReaders } from './routes/access.ts';
import { ctReadRoutes } from './routes/ct-reads.ts';
import { ctSubmissionRoutes } from './routes/ct-submissions.ts';
import { staticRoutes } from './routes/static.ts';
import { statusBinding } from './status.ts';
import { refreshJob } from './tree/refresh.ts';
import { openWitnessing } from './witnesses/witnessing.ts';

export const transparencyLog: ServiceDefinition = {
  name: 'transparency-log',
  migrations: new URL('../prisma/migrations/', import.meta.url),
  transient: ['trees.writer', 'trees.lease_until'],

  async start(context) {
    const log = await openLog(context);
    const witnessing = openWitnessing(log);
    const series = Object.values(log.forest);
    return {
      bindings: [bind(LogService, logHandlers(log)), statusBinding(log)],
      routes(app) {
        // Unless a route says otherwise.
        app.addHook('onRequest', (_, reply, done) => {
          reply.header('cache-control', 'no-store');
          done();
        });
        guardReaders(app, context);
        staticRoutes(app, log, witnessing.cosignatures);
        for (const addRoutes of [ctReadRoutes, ctSubmissionRoutes]) addRoutes(app, log);
      },
      subscriptions: [completeLogging(log, context.client(LogService))],
      jobs: [...series.map(refreshJob), ...witnessing.jobs],
      async afterRestore({ actor }) {
        const notes = [];
        for (const one of series) {
          const { name } = one.active.tree;
          const { size, successor } = await one.freeze(one.active, actor, { restoredAt: new Date() });
          notes.push(`The tree ${name} is frozen at size ${size}, and ${successor} follows it.`);
        }
        return notes;
      },
      async stop() {
        witnessing.close();
        await Promise.all(series.map((one) => one.stop()));
      },
    };
  },
};
