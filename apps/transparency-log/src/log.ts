import type { ServiceContext } from '@rootline/host';
import { Batcher, readCertificatesFile, variableOf } from '@rootline/platform';
import { Arrivals } from './certificates/arrivals.ts';
import { PrismaClient } from './generated/client.ts';
import { Issuers } from './issuers/issuers.ts';
import { type Forest, openForest } from './tree/forest.ts';

/** The log's parts. */
export interface Log {
  readonly context: ServiceContext;
  readonly forest: Forest;
  readonly issuers: Issuers;
  readonly arrivals: Arrivals;
  /** Runs a reader's queries. Few run at once, which leaves database connections for issuance. */
  readonly inTurn: <Result>(read: () => Promise<Result>) => Promise<Result>;
}

export async function openLog(context: ServiceContext): Promise<Log> {
  const { database, config } = context;
  const roots =
    config.logRootsFile === undefined
      ? []
      : readCertificatesFile(variableOf('logRootsFile'), config.logRootsFile);
  const reads = new Batcher({
    name: 'a read of the log',
    maxBatch: 2,
    maxWaiting: 256,
    run: (batch: (() => Promise<unknown>)[]) => Promise.allSettled(batch.map((read) => read())),
  });
  return {
    context,
    forest: await openForest(context),
    issuers: new Issuers(
      database,
      database.orm((options) => new PrismaClient(options)),
      roots,
    ),
    arrivals: new Arrivals(),
    async inTurn<Result>(read: () => Promise<Result>) {
      const outcome = await reads.submit(read);
      if (outcome.status === 'rejected') throw outcome.reason;
      return outcome.value as Result;
    },
  };
}
