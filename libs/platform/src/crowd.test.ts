import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { Crowd } from './crowd.ts';

function crowdOf(limit: number, spared: string[] = []) {
  const dropped: string[] = [];
  const crowd = new Crowd<string>(
    limit,
    (member) => dropped.push(member),
    (member) => spared.includes(member),
  );
  return { crowd, dropped };
}

it('drops from the network that has most, however old the others are', () => {
  const { crowd, dropped } = crowdOf(3);
  crowd.add('honest', '192.0.2.1');
  for (const host of ['a', 'b', 'c', 'd']) crowd.add(host, `2001:db8::${host}`);
  expect(dropped).toEqual(['a', 'b']);
});

it('counts the age of a member from its renewal', () => {
  const { crowd, dropped } = crowdOf(2);
  for (const member of ['a', 'b']) crowd.add(member, undefined);
  crowd.renew('a');
  crowd.add('c', undefined);
  expect(dropped).toEqual(['b']);
});

it('turns the newcomer away if all are spared', () => {
  const { crowd, dropped } = crowdOf(2, ['a', 'b', 'c']);
  for (const member of ['a', 'b', 'c']) crowd.add(member, '192.0.2.1');
  expect(dropped).toEqual(['c']);
});

it('never holds more than its limit, and drops nobody within it', async () => {
  const step = fc.tuple(fc.constantFrom(...'abcdef'), fc.nat(2), fc.nat(12));
  await fc.assert(
    fc.property(fc.array(step, { maxLength: 50, size: 'max' }), (steps) => {
      const { crowd, dropped } = crowdOf(20, ['a']);
      const weights = new Map<string, number>();
      const total = () => weights.values().reduce((sum, weight) => sum + weight, 0);
      for (const [member, host, weight] of steps) {
        if (weight === 0) expect(crowd.delete(member)).toBe(weights.delete(member));
        else {
          weights.set(member, (weights.get(member) ?? 0) + weight);
          crowd.add(member, `192.0.2.${host}`, weight);
        }
        expect(dropped.length > 0).toBe(total() > 20);
        for (const one of dropped.splice(0)) weights.delete(one);
        expect(total()).toBeLessThanOrEqual(20);
      }
    }),
  );
});
