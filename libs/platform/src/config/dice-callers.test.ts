import { expect, it } from 'vitest';
import { loadConfig } from './load.ts';

const ELEMENT = 'ab'.repeat(64);

it.each([
  [{ a: {} }, /either socket or certificateName/],
  [{ a: { socket: '/a', certificateName: 'a' } }, /either socket or certificateName/],
  [{ a: { socket: 'a' } }, /absolute/],
  [{ a: { socket: '/a', prefix: 'abcd' } }, /64 bytes/],
  [{ a: { socket: '/a', prefix: '' } }, /from 1 to 64/],
  [{ a: { socket: '/a', prefixes: ELEMENT } }, /only these keys/],
  [{ a: { socket: '/a', prefix: ELEMENT, promote: 'on' } }, /not both have a prefix and promote/],
  [{ a: { certificateName: 'a' }, b: { certificateName: 'A', prefix: ELEMENT } }, /two callers/],
])('refuses callers %#, and repeats no prefix', (callers, message) => {
  const load = () => loadConfig({ flags: { diceCallers: JSON.stringify(callers) } });
  expect(load).toThrow(message);
  expect(load).not.toThrow(ELEMENT);
});
