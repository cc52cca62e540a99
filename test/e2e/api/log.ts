import { expect, it } from 'vitest';
import { admin } from './site.ts';

it('freezes a tree of the log, once however often it is asked', async () => {
  const frozen = await admin.freezeTree('events');
  expect(frozen).toMatchObject({ name: 'events', successor: 'events-2' });
  expect(await admin.freezeTree('events')).toEqual(frozen);
});
