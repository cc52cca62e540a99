import { setTimeout } from 'node:timers/promises';
import type { Load } from '../load/load.ts';
import type { Target } from '../targets/target.ts';
import type { Random } from '../tools/random.ts';

export interface Scene<Of extends Target = Target> {
  target: Of;
  load: Load;
  random: Random;
}

/**
 * Breaks something, waits for proof that it took hold, and takes the cause away again. It resolves with that
 * proof in words, and rejects if none comes. Processes that it has ended are started by the campaign.
 */
export type Fault<Of extends Target = Target> = (scene: Scene<Of>) => Promise<string>;

/** Runs `action` at a seeded moment of a rush of requests. */
export function amidRequests<Result>({ load, random }: Scene, action: () => Result | Promise<Result>) {
  return load.rushing(async () => {
    await setTimeout(random.between(0, 150));
    return action();
  });
}

/** Like `amidRequests`, and then waits until a client has met a failure. */
export async function noticed<Result>(scene: Scene, action: () => Result | Promise<Result>) {
  const before = scene.load.caller.setbackCount;
  const result = await amidRequests(scene, action);
  await scene.load.untilSetback(before);
  return result;
}
