import { SERVICE_NAMES } from '@rootline/contracts';
import type { Cluster } from '../targets/cluster.ts';
import type { Embedded } from '../targets/embedded.ts';
import { stepClockBack, stepClockForward } from './clock-steps.ts';
import * as cuts from './cuts.ts';
import type { Fault } from './fault.ts';
import { fillDisk, restartOnFullDisk } from './full-disk.ts';
import * as kills from './kills.ts';

const IN_BOTH_MODES: Record<string, Fault> = {
  'kill PostgreSQL': kills.killPostgres,
  'kill a process of PostgreSQL': kills.killPostgresChild,
  'cut off the database': cuts.cutDatabase,
  'silence database connections': cuts.silenceDatabase,
  'lose answers to COMMIT': cuts.loseCommitAnswers,
  'lose answers of the database': cuts.loseDatabaseAnswers,
  'lose answers to clients': cuts.loseClientAnswers,
  'fill the disk': fillDisk,
  'step the clock back': stepClockBack,
  'step the clock forward': stepClockForward,
};

export const EMBEDDED_FAULTS: Record<string, Fault<Embedded>> = {
  'kill the server': kills.killServer,
  'kill the server, and again as it starts': kills.killServerTwice,
  'start on a full disk': restartOnFullDisk,
  ...IN_BOTH_MODES,
};

export const CLUSTER_FAULTS: Record<string, Fault<Cluster>> = {
  ...Object.fromEntries(SERVICE_NAMES.map((service) => [`kill ${service}`, kills.killService(service)])),
  'kill Kafka': kills.killKafka,
  'lose answers of Kafka': cuts.loseKafkaAnswers,
  'cut the services off from each other': cuts.cutServices,
  'lose answers between services': cuts.loseServiceAnswers,
  ...IN_BOTH_MODES,
};
