import { until } from '../../support/wait.ts';
import type { Cluster } from '../targets/cluster.ts';
import type { Link } from '../tools/link.ts';
import { type Fault, noticed, type Scene } from './fault.ts';

// PostgreSQL's ReadyForQuery outside a transaction: whatever was asked has been committed.
const READY_AND_IDLE = Buffer.from('Z\0\0\0\x05I');
const COMMITTED = Buffer.concat([Buffer.from('COMMIT\0'), READY_AND_IDLE]);

/** Cuts connections in place of passing on an answer, which is one in `oneIn` of those that `fit`. */
async function loseAnswers(
  { load, random }: Scene,
  links: Link[],
  { count, oneIn, fit }: { count: number; oneIn: number; fit?: (answer: Buffer) => boolean },
) {
  let lost = 0;
  for (const link of links) {
    link.loses = (answer) => {
      const isLost = lost < count && (fit?.(answer) ?? true) && random.between(1, oneIn) === 1;
      if (isLost) lost++;
      return isLost;
    };
  }
  await load.rushing(() => until('answers are lost', () => lost === count));
  for (const link of links) link.loses = undefined;
  return `${lost} answers were lost`;
}

async function partition(scene: Scene, links: Link[]) {
  const cut = await noticed(scene, () => {
    for (const link of links) link.isDown = true;
    return links.reduce((sum, link) => sum + link.cut(), 0);
  });
  for (const link of links) link.isDown = false;
  return cut > 0 ? `${cut} connections were cut, and clients failed` : '';
}

/** Work goes through it by the time that this resolves. */
async function databaseLinkOf({ target, load }: Scene) {
  const link = await target.databaseLink();
  await load.untilAllWorks();
  return link;
}

export const cutDatabase: Fault = async (scene) => partition(scene, [await databaseLinkOf(scene)]);

export const loseCommitAnswers: Fault = async (scene) =>
  loseAnswers(scene, [await scene.target.databaseLink()], {
    count: 8,
    oneIn: 2,
    fit: (answer) => answer.includes(COMMITTED),
  });

/** Most writes are single statements, which commit without a COMMIT. */
export const loseDatabaseAnswers: Fault = async (scene) =>
  loseAnswers(scene, [await scene.target.databaseLink()], {
    count: 15,
    oneIn: 8,
    fit: (answer) => answer.subarray(-READY_AND_IDLE.length).equals(READY_AND_IDLE),
  });

/** As when a firewall forgets its connections: only a deadline can tell. New connections work. */
export const silenceDatabase: Fault = async (scene) => {
  const link = await databaseLinkOf(scene);
  const silenced = await noticed(scene, () => link.silence());
  await scene.load.untilAllWorks();
  link.cut('silent');
  return `${silenced} connections fell silent, and clients failed`;
};

export const loseClientAnswers: Fault = (scene) =>
  loseAnswers(scene, scene.target.clientLinks, { count: 10, oneIn: 4 });

export const cutServices: Fault<Cluster> = (scene) => partition(scene, scene.target.serviceLinks);

export const loseServiceAnswers: Fault<Cluster> = (scene) =>
  loseAnswers(scene, scene.target.serviceLinks, { count: 10, oneIn: 10 });

export const loseKafkaAnswers: Fault<Cluster> = (scene) =>
  loseAnswers(scene, [scene.target.kafkaLink], { count: 8, oneIn: 3 });
