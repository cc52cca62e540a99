import { Random } from './tools/random.ts';

function wholeNumber(variable: string, usual: number) {
  const text = process.env[variable] ?? String(usual);
  if (!/^\d+$/.test(text)) throw new Error(`${variable} must be a whole number`);
  return Number(text);
}

export const SEED = wholeNumber('TEST_SEED', 9881);
/** For each mode. */
export const FAULT_COUNT = wholeNumber('TEST_FAULTS', 100);
/** The short form has each kind once, and fewer replicas. */
export const IS_SHORT = FAULT_COUNT === 0;

/** Rounds of every kind, each in an order of its own. The first round is whole, whatever `count` is. */
export function schedule(kinds: string[], count: number, seed: number) {
  const random = new Random(`schedule ${seed}`);
  const planned = random.shuffle(kinds);
  while (planned.length < count) planned.push(...random.shuffle(kinds).slice(0, count - planned.length));
  return planned;
}
