import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import type { ServiceName } from '@rootline/contracts';
import { until } from '../../support/wait.ts';
import type { Cluster } from '../targets/cluster.ts';
import type { Embedded } from '../targets/embedded.ts';
import { kill } from '../targets/target.ts';
import { amidRequests, type Fault, noticed } from './fault.ts';

export const killServer: Fault<Embedded> = async (scene) => {
  await noticed(scene, () => kill(scene.target, scene.target.server));
  return 'it ended by SIGKILL, and clients failed';
};

/** The second kill finds it replacing the PostgreSQL that the first left behind, or starting its services. */
export const killServerTwice: Fault<Embedded> = async (scene) => {
  const { target, random } = scene;
  const orphan = target.postgresPid;
  await killServer(scene);
  const child = target.spawn();
  await until('a new PostgreSQL runs', () => !child.isRunning || (target.postgresPid || orphan) !== orphan);
  await setTimeout(random.between(0, 400));
  await kill(target, child);
  return 'it ended by SIGKILL twice, and clients failed';
};

/** One of its replicas, or all. */
export const killService =
  (service: ServiceName): Fault<Cluster> =>
  async (scene) => {
    const { target, random } = scene;
    const all = target.deployment.of(service);
    const chosen = random.pick([all, [random.pick(all)]]);
    await noticed(scene, () => Promise.all(chosen.map(({ runs }) => kill(target, runs.at(-1)!))));
    return `${chosen.length} of ${all.length} replicas ended by SIGKILL, and clients failed`;
  };

export const killPostgres: Fault = async (scene) => {
  await noticed(scene, () => scene.target.killPostgres());
  return 'it ended by SIGKILL, and clients failed';
};

function checkpointerOf(postmaster: number) {
  const children = readFileSync(`/proc/${postmaster}/task/${postmaster}/children`, 'utf8').trim().split(' ');
  return Number(
    children.find((pid) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('checkpointer')),
  );
}

/** PostgreSQL then ends every session and recovers from its log, while Rootline runs on. */
export const killPostgresChild: Fault = async (scene) => {
  const { postgresPid } = scene.target;
  const pid = await until('the checkpointer is found', () => checkpointerOf(postgresPid));
  await amidRequests(scene, async () => {
    process.kill(pid, 'SIGKILL');
    await until('PostgreSQL has begun anew', () => (checkpointerOf(postgresPid) || pid) !== pid);
  });
  return 'PostgreSQL replaced its processes';
};

export const killKafka: Fault<Cluster> = async (scene) => {
  const { deployment } = scene.target;
  await amidRequests(scene, () => deployment.kafka.stop('SIGKILL'));
  await scene.load.untilAllWorks();
  const [ca] = deployment.of('ca');
  await until('events wait', async () => (await ca.metric('rootline_outbox_lag_seconds')) > 1);
  return 'events waited in the outbox, while all work went on';
};
