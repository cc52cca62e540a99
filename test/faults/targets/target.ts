import type { RequestInit, Response } from 'undici';
import type { ChallengeServer } from '../../support/challenge-server.ts';
import type { Child } from '../../support/child.ts';
import type { Clock } from '../tools/clock.ts';
import type { Disk } from '../tools/disk.ts';
import type { Link } from '../tools/link.ts';

/** An installation with the means to break it. */
export interface Target extends AsyncDisposable {
  readonly challenges: ChallengeServer;
  readonly endpoints: { acme: string };
  /** The CA's plain HTTP port, past every link. */
  readonly httpUrl: string;
  /** Holds PostgreSQL's files. */
  readonly disk: Disk;
  /** By the name of the processes that read each. */
  readonly clocks: Record<string, Clock>;
  /** Between clients and the HTTPS ports. */
  readonly clientLinks: Link[];
  /** Every process of Rootline's that there has been. */
  readonly runs: Child[];
  /** Those of `runs` that a fault may have ended. */
  readonly mayHaveEnded: Set<Child>;
  readonly postgresPid: number;
  /** A log that has the errors of the present PostgreSQL. */
  readonly postgresErrors: string;

  start(): Promise<void>;
  fetch(url: string, init?: RequestInit): Promise<Response>;
  /** A file of the data directory. */
  read(name: string): string;
  databaseLink(): Promise<Link>;
  /** Resolves once all that dies with PostgreSQL has ended. */
  killPostgres(): Promise<void>;
  /** For a fault that PostgreSQL may or may not survive. */
  untilPostgresAnswersOrEnds(): Promise<void>;
  /** As a supervisor would: starts whatever has ended, and waits until all is ready. */
  revive(): Promise<void>;
  /** Each Kafka topic's records. */
  readTopics?(): Promise<{ topic: string; key: string; type: string; id: string }[]>;
}

/** Fails unless it was running, and has ended by this signal. */
export async function kill(target: Target, child: Child) {
  if (!child.isRunning)
    throw new Error(`the process had ended before it was killed:\n${child.stderr.slice(-3000)}`);
  target.mayHaveEnded.add(child);
  await child.stop('SIGKILL');
  if (child.process.signalCode !== 'SIGKILL') throw new Error('the process did not end by SIGKILL');
}
