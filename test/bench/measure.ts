import { certificateChecker } from './check.ts';
import { Driver } from './driver.ts';
import type { Load, Target } from './options.ts';
import { makeSubscribers, type Subscriber } from './subscriber.ts';
import { type Memory, usageOfTree } from './usage.ts';

export interface Result {
  name: string;
  /** Measured flows that were started. */
  attempted: number;
  /** Those that gave a certificate which passed its checks. */
  certificates: number;
  /** How often each thing went wrong, the warm-up included. */
  failures: Record<string, number>;
  seconds?: number;
  /** The warm-up's included. More than there are clients means that they were not kept alive. */
  connections?: number;
  perSecond?: number;
  p50Ms?: number;
  p99Ms?: number;
  driverCpuMsPerCertificate?: number;
  serverCpuMsPerCertificate?: number;
  memoryAfterLoad?: Memory;
}

interface Flow {
  subscriber: Subscriber;
  chain: string;
  ms: number;
  receivedAt: Date;
}

/** By nearest rank. */
export const percentile = (sorted: number[], rank: number) =>
  sorted[Math.ceil((rank / 100) * sorted.length) - 1];

/** Each client starts its next flow when its last one ends, until subscribers or time run out. */
async function runFlows(
  driver: Driver,
  subscribers: Subscriber[],
  load: Load,
  signal: AbortSignal,
  fail: (error: unknown) => void,
) {
  const flows: Flow[] = [];
  const start = performance.now();
  const mayStart = () => !signal.aborted && performance.now() - start < load.seconds * 1000;
  let attempted = 0;

  async function client() {
    while (attempted < subscribers.length && mayStart()) {
      const subscriber = subscribers[attempted++]!;
      const began = performance.now();
      await driver.firstCertificate(subscriber).then((chain) => {
        flows.push({ subscriber, chain, ms: performance.now() - began, receivedAt: new Date() });
      }, fail);
    }
  }
  await Promise.all(Array.from({ length: load.clients }, client));
  signal.throwIfAborted();
  return { flows, attempted, seconds: (performance.now() - start) / 1000 };
}

export async function measure(target: Target, load: Load, signal: AbortSignal): Promise<Result> {
  const failures: Result['failures'] = {};
  const fail = (error: unknown) => {
    const reason = (error as Error).message || String((error as NodeJS.ErrnoException).code);
    failures[reason] = (failures[reason] ?? 0) + 1;
  };
  const nothingMeasured = { name: target.name, attempted: 0, certificates: 0, failures };
  const check = certificateChecker(target);
  const passes = ({ chain, subscriber, receivedAt }: Flow) => {
    try {
      check(chain, subscriber, receivedAt);
      return true;
    } catch (error) {
      fail(error);
      return false;
    }
  };

  await using driver = new Driver(target, load.clients);
  try {
    await driver.open(target);
  } catch (error) {
    fail(error);
    return nothingMeasured;
  }

  const subscribers = await makeSubscribers(target.domain, load.warmUp + load.count, signal);

  const warmUp = await runFlows(driver, subscribers.splice(0, load.warmUp), load, signal, fail);
  if (warmUp.attempted > 0 && warmUp.flows.length === 0) return nothingMeasured;

  const serverUsage = () => (target.pid === undefined ? undefined : usageOfTree(target.pid));
  const serverBefore = serverUsage();
  const driverBefore = process.cpuUsage();
  const { flows, attempted, seconds } = await runFlows(driver, subscribers, load, signal, fail);
  const driverCpu = process.cpuUsage(driverBefore);
  const serverAfter = serverUsage();

  // Only now, so that checking takes no CPU from the server and lets no connection go idle.
  warmUp.flows.forEach(passes);
  const latencies = flows
    .filter(passes)
    .map(({ ms }) => ms)
    .sort((a, b) => a - b);
  const certificates = latencies.length;
  if (certificates === 0) return { ...nothingMeasured, attempted };

  return {
    name: target.name,
    attempted,
    certificates,
    failures,
    seconds,
    connections: driver.connections,
    perSecond: certificates / seconds,
    p50Ms: percentile(latencies, 50),
    p99Ms: percentile(latencies, 99),
    driverCpuMsPerCertificate: (driverCpu.user + driverCpu.system) / 1000 / certificates,
    serverCpuMsPerCertificate: serverAfter && (serverAfter.cpuMs - serverBefore!.cpuMs) / certificates,
    memoryAfterLoad: serverAfter?.memory,
  };
}
