import { expect, it } from 'vitest';
import { readDeviceFile } from './device-file.ts';
import { planImport } from './plan.ts';
import { readInThread } from './thread.ts';

const fleet = (count: number) =>
  Buffer.from(
    `serial,__proto__,password\n${Array.from({ length: count }, (_, at) => `A${at},x,y\n`).join('')},x\n`,
  );

async function turnsDuring<Value>(work: Promise<Value>) {
  let turns = 0;
  let immediate = setImmediate(function next() {
    turns++;
    immediate = setImmediate(next);
  });
  return { value: await work.finally(() => clearImmediate(immediate)), turns };
}

it('reads and plans a file while the event loop goes on', async () => {
  const file = fleet(10_000);
  const read = await turnsDuring(readInThread(file));
  expect(JSON.stringify(read.value.rows)).toBe(JSON.stringify(readDeviceFile(file).rows));
  expect(read.value).toMatchObject({ ignoredColumns: ['password'], problems: [{ line: 10_002 }] });
  const planned = await turnsDuring(planImport(read.value.rows, []));
  expect(planned.value.added).toHaveLength(10_000);
  expect(Math.min(read.turns, planned.turns)).toBeGreaterThanOrEqual(4);
});

it("passes on the reader's refusal, and reads the next file", async () => {
  const [refused, next] = [readInThread(Buffer.from(' ')), readInThread(fleet(1))];
  await expect(refused).rejects.toMatchObject({
    code: 'DEVICE_IMPORT_INVALID',
    message: 'line 1: the file is empty',
  });
  expect((await next).rows).toHaveLength(1);
});

it('refuses a file that needs too much memory', async () => {
  await expect(readInThread(fleet(150_000), 24)).rejects.toThrow('exceeds the limit of 24 MiB of memory');
});

it('refuses a third file while two are held, and takes one again afterwards', async () => {
  const outcomes = await Promise.allSettled([1, 2, 3].map((count) => readInThread(fleet(count))));
  expect(outcomes).toMatchObject([
    { status: 'fulfilled' },
    { status: 'fulfilled' },
    { reason: { code: 'OVERLOADED' } },
  ]);
  expect((await readInThread(fleet(1))).rows).toHaveLength(1);
});
