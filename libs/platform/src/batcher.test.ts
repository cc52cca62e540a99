import * as fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Batcher } from './batcher.ts';

describe('a batcher', () => {
  it('holds the next batch back for its pace, unless that one is full', async () => {
    const paceMs = (size: number) => (size > 1 ? 600_000 : 0);
    const batcher = new Batcher({ name: 'test', maxBatch: 2, paceMs, run: async (items: number[]) => items });
    vi.useFakeTimers({ toFake: ['setTimeout', 'performance'] });
    onTestFinished(() => void vi.useRealTimers());
    await batcher.submit(1);
    await batcher.submit(2);
    const done: number[] = [];
    const all = [3, 4, 5, 6, 7].map((item) => batcher.submit(item).then(() => done.push(item)));
    await all[3];
    await vi.advanceTimersByTimeAsync(599_999);
    await new Promise(setImmediate);
    expect(done).toEqual([3, 4, 5, 6]);
    await vi.advanceTimersByTimeAsync(1);
    await all[4];
  });

  it('gives each item its own result, in bounded batches that never overlap', async () => {
    await fc.assert(
      fc.asyncProperty(fc.array(fc.boolean(), { maxLength: 40 }), async (pauses) => {
        const batches: number[][] = [];
        let running = 0;
        const batcher = new Batcher({
          name: 'test',
          maxBatch: 4,
          async run(items: number[]) {
            expect(running++).toBe(0);
            batches.push(items);
            await new Promise(setImmediate);
            running--;
            return items.map((item) => item * 2);
          },
        });
        const results = [];
        for (const [item, pause] of pauses.entries()) {
          results.push(batcher.submit(item));
          if (pause) await new Promise(setImmediate);
        }
        expect(await Promise.all(results)).toEqual(pauses.map((_, item) => item * 2));
        expect(batches.flat()).toEqual([...pauses.keys()]);
        expect(batches.every((batch) => batch.length <= 4)).toBe(true);
      }),
    );
  });

  it('fails one batch together, and goes on', async () => {
    const run = async (items: string[]) => (items.includes('bad') ? Promise.reject(new Error('no')) : items);
    const batcher = new Batcher({ name: 'test', maxBatch: 2, run });
    const outcomes = await Promise.allSettled(['a', 'bad', 'b'].map((item) => batcher.submit(item)));
    expect(outcomes.map(({ status }) => status)).toEqual(['rejected', 'rejected', 'fulfilled']);
  });

  it('refuses work past its queue limit', async () => {
    const batcher = new Batcher({ name: 'test', maxWaiting: 1, run: async (items: number[]) => items });
    const accepted = batcher.submit(1);
    await expect(batcher.submit(2)).rejects.toMatchObject({ code: 'OVERLOADED' });
    expect(await accepted).toBe(1);
  });
});
