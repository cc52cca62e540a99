import { setTimeout } from 'node:timers/promises';
import { certificateChecker } from '../check.ts';
import { Driver } from '../driver.ts';
import { percentile } from '../measure.ts';
import type { Target } from '../options.ts';
import { AcmeRefusal } from '../session.ts';
import { makeSubscribers } from '../subscriber.ts';
import { usageOfTree } from '../usage.ts';

const CONNECTIONS = 1024;

/** Starts flows at a fixed rate, whether or not the earlier ones have ended. One that is turned away gives up. */
export async function overload(target: Target, perSecond: number, seconds: number, signal: AbortSignal) {
  const subscribers = await makeSubscribers(target.domain, Math.ceil(perSecond * seconds), signal);
  await using driver = new Driver(target, CONNECTIONS);
  await driver.open(target);
  const check = certificateChecker(target);
  const served: { ms: number; check: () => void }[] = [];
  const failures: Record<string, number> = {};
  let shed = 0;

  const start = performance.now();
  const flows = [];
  for (const [at, subscriber] of subscribers.entries()) {
    const due = start + (1000 * at) / perSecond;
    const early = due - performance.now();
    if (early > 0) await setTimeout(early, undefined, { signal });
    const flow = driver.firstCertificate(subscriber).then(
      (chain) => {
        const receivedAt = new Date();
        served.push({ ms: performance.now() - due, check: () => check(chain, subscriber, receivedAt) });
      },
      (error: Error) => {
        if (error instanceof AcmeRefusal && error.isShed) shed++;
        else failures[error.message] = (failures[error.message] ?? 0) + 1;
      },
    );
    flows.push(flow);
  }
  const memory = usageOfTree(target.pid!)?.memory;
  await Promise.all(flows);
  const elapsed = (performance.now() - start) / 1000;

  for (const one of served) one.check();
  const times = served.map(({ ms }) => ms).sort((a, b) => a - b);
  const [p50Ms, p99Ms] = [percentile(times, 50), percentile(times, 99)];
  return {
    offered: subscribers.length,
    served: served.length,
    shed,
    failures,
    perSecond: served.length / elapsed,
    p50Ms,
    p99Ms,
    memory,
  };
}
