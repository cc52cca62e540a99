import { setFlagsFromString } from 'node:v8';

/** Takes over the process, and resolves after a clean shutdown. */
export async function runDiceNode(flags: Readonly<Record<string, unknown>>): Promise<void> {
  // A device has little memory, and the time goes to OpenSSL. Set first, since loading the code grows the heap.
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--no-turbofan');
  await (await import('./run.ts')).run(flags);
}
