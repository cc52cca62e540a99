import { loadConfig } from '@rootline/platform';
import { expect, it } from 'vitest';
import { assertRules } from './rules.ts';

const rulesOf = (rule: object) =>
  loadConfig({
    flags: { deviceRules: JSON.stringify({ mine: { formats: ['apple'], claim: 'a', ...rule } }) },
  }).config.deviceRules;

it.each([
  [{ equals: true }, [true], [false, 'yes', [true], undefined]],
  [{ oneOf: ['x', 3] }, ['x', 3], ['X', 30, '']],
  [{ atLeast: '17.2' }, ['17.2', '17.2.0', '17.10', '18', 18], ['17.1.9', '17', '9.9', '17.2b', '', true]],
  [{ atLeast: 202405 }, [202405, 202501], [202404, -202405]],
  [{ claim: 'a.0.mode', equals: 'normal' }, [[{ mode: 'normal' }]], [[], 'normal', [{ mode: 'debug' }]]],
  [{ claim: 'a.constructor.name', equals: 'Object' }, [], [{}]],
])('applies %j', (rule, passing, failing) => {
  const check =
    (a: any, format = 'apple') =>
    () =>
      assertRules(rulesOf(rule), format, { a });
  for (const value of passing) expect(check(value)).not.toThrow();
  for (const value of failing) {
    expect(check(value), String(value)).toThrow(expect.objectContaining({ code: 'DEVICE_RULE_FAILED' }));
    expect(check(value, 'step')).not.toThrow();
  }
});

it.each([{}, { equals: 1, atLeast: 1 }, { atLeast: 'v1' }, { equals: 1, formats: [] }, { equal: 1 }])(
  'refuses the rule %j',
  (rule) => {
    expect(() => rulesOf(rule)).toThrow(expect.objectContaining({ code: 'SETTING_INVALID' }));
  },
);
