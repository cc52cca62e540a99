import { setImmediate } from 'node:timers/promises';
import { CERTIFICATE_ISSUED } from '@rootline/contracts';
import { newEvent } from '@rootline/events';
import { certificateEntryKey } from '@rootline/tlog';
import { expect, it } from 'vitest';
import { Arrivals } from './arrivals.ts';
import { completeLogging } from './subscription.ts';

const certificate = Uint8Array.of(1, 2, 3);

/** The event arrives while the CA's own call is under way. Going on to log it shows as a lookup of the issuer. */
async function overtake(outcome: 'logged' | 'failed') {
  const [arrivals, append] = [new Arrivals(), Promise.withResolvers()];
  let isLogged = false;
  const parts = {
    arrivals,
    forest: { certificates: { has: async () => isLogged } },
    issuers: { registered: () => Promise.reject(new Error('the event is being logged')) },
  };
  const called = arrivals
    .track(certificateEntryKey(certificate), () => append.promise)
    .catch(() => undefined);
  const handled = completeLogging(parts as never, {} as never).handle(
    newEvent(CERTIFICATE_ISSUED, { serial: '01', certificate }),
  );
  await setImmediate();
  isLogged = outcome === 'logged';
  if (isLogged) append.resolve(undefined);
  else append.reject(new Error('the database is away'));
  await Promise.all([called, handled]);
}

it('does not repeat an append that is under way', async () => {
  await expect(overtake('logged')).resolves.toBeUndefined();
});

it('makes up for one that then fails', async () => {
  await expect(overtake('failed')).rejects.toThrow('the event is being logged');
});
