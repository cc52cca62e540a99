import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { RemoteList } from './remote-list.ts';

const AGES = { freshMs: 100_000, maxAgeMs: 1_000_000, pauseMs: 10_000 };
const { signal } = new AbortController();
const [OLD, NEW] = [new Set(['a']), new Set(['b'])];

let loads: PromiseWithResolvers<Set<string>>[];
let list: RemoteList;
beforeEach(() => {
  vi.useFakeTimers();
  loads = [];
  list = new RemoteList('the list', () => loads[loads.push(Promise.withResolvers()) - 1]!.promise, AGES);
});
afterEach(() => vi.useRealTimers());

async function keepFor(ms: number) {
  const first = list.get(signal);
  loads[0]!.resolve(OLD);
  await first;
  vi.advanceTimersByTime(ms);
}

it("shares one load, which outlives a caller's signal", async () => {
  const impatient = new AbortController();
  const [first, second] = [list.get(impatient.signal), list.get(signal)];
  impatient.abort();
  await expect(first).rejects.toThrow('still being loaded');
  await expect(list.get(impatient.signal)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  await vi.advanceTimersByTimeAsync(2 * AGES.pauseMs);
  const third = list.get(signal);
  loads[0]!.resolve(NEW);
  expect([await second, await third, loads.length]).toEqual([NEW, NEW, 1]);
});

it.each([
  ['is no longer fresh', AGES.freshMs, undefined],
  ['lacks what is wanted', AGES.pauseMs, 'b'],
])('refreshes a list once it %s, and not sooner', async (_, afterMs, wanted) => {
  await keepFor(afterMs - 1);
  expect([await list.get(signal, wanted), loads.length]).toEqual([OLD, 1]);
  vi.advanceTimersByTime(1);
  const got = list.get(signal, wanted);
  loads[1]!.resolve(NEW);
  expect(await got).toBe(NEW);
});

it('answers from the older list while a refresh is slow, but denies nothing once that has failed', async () => {
  await keepFor(AGES.freshMs);
  const got = list.get(signal, 'b');
  vi.advanceTimersByTime(4000);
  expect([await got, await list.get(signal, 'b')]).toEqual([OLD, OLD]);
  loads[1]!.reject(new Error('down'));
  await vi.advanceTimersByTimeAsync(1);
  await expect(list.get(signal, 'b')).rejects.toThrow('the list cannot be had now (down)');
  expect([await list.get(signal, 'a'), loads.length]).toEqual([OLD, 2]);
});

it('refuses a list that grows too old during the wait', async () => {
  await keepFor(AGES.maxAgeMs - 1);
  const got = list.get(signal, 'a');
  vi.advanceTimersByTime(4000);
  await expect(got).rejects.toThrow('too old');
});

it('does not trust a list for longer when the clock is set back', async () => {
  await keepFor(0);
  vi.setSystemTime(Date.now() - AGES.maxAgeMs);
  const got = list.get(signal);
  loads[1]!.reject(new Error('down'));
  await expect(got).rejects.toThrow('down');
});
