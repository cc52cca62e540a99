import { join } from 'node:path';
import { Child } from '../../support/child.ts';
import { freePort } from '../../support/ports.ts';
import { until } from '../../support/wait.ts';
import { measure } from '../measure.ts';
import type { Load } from '../options.ts';

export async function measureFloor(load: Load, signal: AbortSignal) {
  const [port, http01Port] = [await freePort(), await freePort()];
  const server = new Child(process.execPath, [
    join(import.meta.dirname, 'server.ts'),
    `${port}`,
    `${http01Port}`,
  ]);
  try {
    await until('the floor listens', () => server.stdout.includes('-----END') || !server.isRunning);
    if (!server.isRunning) throw new Error(`The floor ended:\n${server.stderr}`);
    const target = {
      ...{ name: 'Floor', directory: `https://localhost:${port}/`, ca: server.stdout, root: server.stdout },
      ...{ domain: 'localhost', http01Host: '127.0.0.1', http01Port, pid: server.process.pid },
    };
    return await measure(target, load, signal);
  } finally {
    await server.stop();
  }
}
