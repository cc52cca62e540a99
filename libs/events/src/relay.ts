import { Loop, type Telemetry } from '@rootline/platform';
import type { Publisher } from './event.ts';
import type { EventQueue } from './outbox.ts';

const POLL_MS = 250;
// A process that adds nothing looks only for what others have left behind.
const QUIET_MS = 2000;

/** Moves a service's committed events to a publisher, and reports how far behind it is. */
export function startRelay(
  service: string,
  outbox: EventQueue,
  publisher: Publisher,
  telemetry: Telemetry,
  name: 'outbox' | 'log_outbox' = 'outbox',
): Loop {
  const gauge = (measure: string, help: string): { set(value: number): void } =>
    telemetry.metrics.gauge(`${name}_${measure}`, help, ['service']).labels(service);
  const pending = gauge('pending_events', 'Events that wait to be relayed.');
  const dead = gauge('dead_events', 'Events that cannot be delivered, kept in the outbox.');
  const lag = gauge('lag_seconds', 'The age of the oldest event that waits to be relayed.');

  let emptyAt = -Infinity;
  return new Loop({
    name: `${name} relay`,
    logger: telemetry.logger,
    intervalMs: POLL_MS,
    async step(signal) {
      if (outbox.msSinceAdding > QUIET_MS && performance.now() - emptyAt < QUIET_MS) return;
      emptyAt = -Infinity;
      while (!signal.aborted) {
        const backlog = await outbox.backlog();
        pending.set(backlog.pending);
        dead.set(backlog.dead);
        lag.set(backlog.lagSeconds);
        if (backlog.pending === 0) emptyAt = performance.now();
        if (backlog.pending === 0 || (await outbox.relayTo(publisher)) === 'done') return;
      }
    },
  });
}
