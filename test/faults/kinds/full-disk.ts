import { until } from '../../support/wait.ts';
import type { Embedded } from '../targets/embedded.ts';
import type { Fault, Scene } from './fault.ts';

const NO_SPACE = /no space left on device/i;

/** Fills it, and again whenever PostgreSQL frees something, until a client has been refused. */
async function fillUntilRefused({ target, load }: Scene) {
  const [seen, before] = [target.postgresErrors.length, load.caller.setbackCount];
  await load.rushing(() =>
    until('a write is refused for lack of space', async () => {
      await target.disk.fill();
      return NO_SPACE.test(target.postgresErrors.slice(seen)) && load.caller.setbackCount > before;
    }),
  );
}

export const fillDisk: Fault = async (scene) => {
  await fillUntilRefused(scene);
  await scene.target.disk.free();
  await scene.target.untilPostgresAnswersOrEnds();
  return 'writes failed for lack of space, and clients failed';
};

export const restartOnFullDisk: Fault<Embedded> = async (scene) => {
  const { target } = scene;
  await fillUntilRefused(scene);
  // It may have ended by now, with its PostgreSQL.
  target.mayHaveEnded.add(target.server);
  await target.server.stop('SIGKILL');

  const child = target.spawn();
  await until('it has met the full disk', async () => {
    await target.disk.fill();
    return !child.isRunning || NO_SPACE.test(child.stderr);
  });
  await target.disk.free();
  await until('it is ready or has ended', () => !child.isRunning || child.stdout !== '');
  await target.untilPostgresAnswersOrEnds();
  if (!NO_SPACE.test(child.stderr))
    throw new Error(`a start failed without naming the disk:\n${child.stderr}`);
  return child.isRunning ? 'a start met the full disk, and went on' : 'a start was refused for lack of space';
};
