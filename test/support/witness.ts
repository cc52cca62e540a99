import { Child, ROOTLINE } from './child.ts';
import { until } from './wait.ts';

/** A server whose first line of output is JSON about itself. */
export async function startAnnouncing(...args: ConstructorParameters<typeof Child>) {
  const child = new Child(...args);
  await until('the server is ready', () => child.stdout.endsWith('\n') || !child.isRunning);
  if (!child.isRunning) throw new Error(`the server ended with ${await child.exited}:\n${child.stderr}`);
  const { url, verifierKeys, logWitnesses } = JSON.parse(child.stdout);
  return {
    child,
    url,
    verifierKeys,
    logWitnesses,
    [Symbol.asyncDispose]: async () => void (await child.stop()),
  };
}

/** `rootline witness` on a free loopback port. The line is split at its spaces. */
export const startWitness = (cwd: string, line: string) =>
  startAnnouncing(ROOTLINE, `witness --json --port 0 ${line}`.split(' '), { cwd });
