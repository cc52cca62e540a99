import { until } from '../../support/wait.ts';
import { amidRequests, type Fault, type Scene } from './fault.ts';

// Past the life of a nonce and of a checkpoint, and short of the hour by which Kafka lets a record be ahead.
export const LEAP_SECONDS = 40 * 60;

/** Every process, as on one machine, or a single service. */
function chooseClocks({ target, random }: Scene) {
  const all = Object.keys(target.clocks);
  return random.pick([all, [random.pick(all)]]);
}

async function setClocks(scene: Scene, names: string[], seconds: number) {
  await Promise.all(names.map((name) => scene.target.clocks[name]!.set(seconds)));
  return `${names.join(', ')} dated answers ${seconds} s off`;
}

async function stepAndCorrect(scene: Scene, seconds: number) {
  const names = chooseClocks(scene);
  const bite = await amidRequests(scene, () => setClocks(scene, names, seconds));
  // The log refuses to go back in time, so work may stop. Either outcome shows that requests met the clock.
  const { ledger, caller } = scene.load;
  const outcomes = () => ledger.certificates.length + caller.setbackCount;
  const wanted = outcomes() + 15;
  await scene.load.rushing(() => until('requests have met the clock', () => outcomes() >= wanted));
  await setClocks(scene, names, 0);
  return bite;
}

export const stepClockBack: Fault = (scene) => stepAndCorrect(scene, -scene.random.pick([5, 90, 3600]));

/** By little, since issuance then waits for the time of the log's last checkpoint. */
export const stepClockForward: Fault = (scene) => stepAndCorrect(scene, scene.random.between(3, 6));

/** It is never corrected, so it comes last. */
export const leapClock: Fault = (scene) =>
  amidRequests(scene, () => setClocks(scene, Object.keys(scene.target.clocks), LEAP_SECONDS));
