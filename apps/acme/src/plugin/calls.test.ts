import { createLogger } from '@rootline/platform';
import { expect, it } from 'vitest';
import { Calls, PlainVerdict } from './calls.ts';

const logger = createLogger('silent');
const never = () => new Promise(() => undefined);

it('gives up at the deadline, and says so through the signal', async () => {
  let given: AbortSignal | undefined;
  const asking = new Calls(1, logger).ask('it', PlainVerdict, (signal) => ((given = signal), never()));
  await expect(asking).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  expect(given?.aborted).toBe(true);
});

it('bounds the calls that wait, and ends them all when it stops', async () => {
  const calls = new Calls(60_000, logger);
  const ask = () => calls.ask('it', PlainVerdict, never).catch(({ code }) => code);
  const waiting = Array.from({ length: 1000 }, ask);
  expect(await ask()).toBe('OVERLOADED');
  calls.stop();
  expect(new Set(await Promise.all([...waiting, ask()]))).toEqual(new Set(['UNAVAILABLE']));
});

it.each([
  ['nothing', undefined],
  ['null', null],
  ['true', true],
  ['false', false],
  ['a refusal without a reason', { ok: false }],
  ['the response of a fetch', Response.json({ ok: false, reason: 'no' })],
])('takes %s for no verdict', async (_, result) => {
  const asking = new Calls(60_000, logger).ask('it', PlainVerdict, async () => result);
  await expect(asking).rejects.toMatchObject({ code: 'UNAVAILABLE' });
});

it('cuts a long reason short', async () => {
  const verdict = await new Calls(60_000, logger).ask('it', PlainVerdict, async () => ({
    ok: false,
    reason: 'x'.repeat(5000),
  }));
  expect(verdict).toEqual({ ok: false, reason: 'x'.repeat(1000) });
});
