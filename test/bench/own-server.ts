import { openSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Rootline } from '../support/rootline.ts';
import { measure } from './measure.ts';
import type { Load, Target } from './options.ts';
import { type Memory, usageOfTree } from './usage.ts';

export interface Footprint {
  firstStartSeconds: number;
  restartSeconds: number;
  idleMemory?: Memory;
}

async function secondsToReady(rootline: Rootline) {
  const start = performance.now();
  await rootline.start();
  return (performance.now() - start) / 1000;
}

/** As `rootline serve` is by default, but for rate limits. It logs to a file, as its peers do. */
export async function prepareRootline() {
  const rootline = await Rootline.prepare({ ROOTLINE_RATE_LIMITS: 'off' });
  rootline.log = openSync(join(rootline.home, 'log'), 'a');
  // The driver brings its own.
  await rootline.challenges.close();
  return rootline;
}

export function targetOf(rootline: Rootline, profile?: string): Target {
  const ca = rootline.read('root.pem');
  return {
    name: profile ?? 'Rootline',
    directory: profile ? `${rootline.url}/acme/${profile}/directory` : rootline.endpoints.acme,
    ca,
    root: profile ? rootline.read('roots.pem') : ca,
    domain: 'localhost',
    http01Host: '127.0.0.1',
    http01Port: rootline.challenges.port,
    pid: rootline.child.process.pid,
  };
}

/** Starts a new installation, lets it rest, restarts it and then puts it under load. */
export async function measureRootline(load: Load, idleSeconds: number, signal: AbortSignal) {
  await using rootline = await prepareRootline();
  const firstStartSeconds = await secondsToReady(rootline);
  await setTimeout(idleSeconds * 1000, undefined, { signal });
  const idleMemory = usageOfTree(rootline.child.process.pid!)?.memory;
  await rootline.stop();
  const footprint: Footprint = {
    firstStartSeconds,
    restartSeconds: await secondsToReady(rootline),
    idleMemory,
  };
  return { footprint, result: await measure(targetOf(rootline), load, signal) };
}
