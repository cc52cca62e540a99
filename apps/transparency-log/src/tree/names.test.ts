import { expect, it } from 'vitest';
import { nameAfterFreeze, nameAfterRestore, nameAt } from './names.ts';

const NOW = new Date('2027-01-04T10:00:00.900Z');
const first = nameAt('https://ca.test/pki', 'events');

it('counts on after a freeze, under the present URL', () => {
  expect(nameAfterFreeze('events', 'events', 'https://new.test')).toEqual({
    name: 'events-2',
    origin: 'new.test/log/events-2',
  });
  expect(nameAfterFreeze('events', 'events-20270104100000', 'https://ca.test').name).toBe(
    'events-20270104100001',
  );
});

it('goes on from the time after a restore, under the old URL, and never backwards', () => {
  const restored = nameAfterRestore('events', first, NOW);
  expect(restored).toEqual({
    name: 'events-20270104100000',
    origin: 'ca.test/pki/log/events-20270104100000',
  });
  expect(nameAfterRestore('events', restored, new Date(0)).name).toBe('events-20270104100001');
});
