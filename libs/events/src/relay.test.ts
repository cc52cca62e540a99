import { createLogger, Metrics } from '@rootline/platform';
import { afterEach, expect, it, vi } from 'vitest';
import { startRelay } from './relay.ts';

afterEach(() => vi.restoreAllMocks());

it('looks seldom while its process is quiet, and often once that adds events or finds some', async () => {
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  let [ticks, pending, msSinceAdding] = [0, 0, Infinity];
  const outbox = {
    get msSinceAdding() {
      ticks++;
      return msSinceAdding;
    },
    backlog: vi.fn(async () => ({ pending, dead: 0, lagSeconds: 0 })),
    relayTo: vi.fn(async () => 'done'),
  };
  const looksInTwoTicks = async () => {
    const end = ticks + 2;
    outbox.backlog.mockClear();
    await vi.waitUntil(() => ticks >= end, { timeout: 20_000, interval: 10 });
    return outbox.backlog.mock.calls.length;
  };
  const telemetry = { metrics: new Metrics(), logger: createLogger('silent') };
  const relay = startRelay('test', outbox as never, {} as never, telemetry);
  try {
    await looksInTwoTicks();
    expect(await looksInTwoTicks()).toBe(0);
    msSinceAdding = 0;
    expect(await looksInTwoTicks()).toBeGreaterThan(1);
    // Another replica has left an event behind.
    [msSinceAdding, pending, now] = [Infinity, 1, 2001];
    expect(await looksInTwoTicks()).toBeGreaterThan(1);
    expect(outbox.relayTo).toHaveBeenCalled();
  } finally {
    await relay.stop();
  }
});
