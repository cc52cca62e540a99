import { startTestServer } from '@rootline/platform/testing/https';
import { expect, it } from 'vitest';
import { probe } from './probe.ts';

it('takes an answer of 1 MiB, and no more', async () => {
  using server = await startTestServer(({ url }, response) =>
    response.end(Buffer.alloc(Number(url!.slice(1)))),
  );
  const answerOf = (size: number) => probe(`https://127.0.0.1:${server.port}/${size}`, server.roots);
  expect((await answerOf(2 ** 20)).body).toHaveLength(2 ** 20);
  await expect(answerOf(2 ** 20 + 1)).rejects.toThrow('larger than 1 MiB');
});
