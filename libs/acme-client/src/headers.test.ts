import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseLinks, parseRetryAfter } from './headers.ts';

it.each([
  ['120', 120_000],
  // The three forms of RFC 9110 §5.6.7.
  ['Sun, 06 Nov 1994 08:49:37 GMT', 37_000],
  ['Sunday, 06-Nov-94 08:49:37 GMT', 37_000],
  ['Sun Nov  6 08:49:37 1994', 37_000],
  ['Sun, 06 Nov 1994 08:00:00 GMT', 0],
  ['-1', undefined],
  ['1.5', undefined],
])('reads Retry-After: %s', (header, ms) => {
  expect(parseRetryAfter(header, new Date('1994-11-06T08:49:00Z'))).toBe(ms);
});

it('finds the links of one relation among any others', async () => {
  const link = fc.record({
    path: fc.stringMatching(/^\/[a-z][a-z,;=]{0,8}$/),
    title: fc.constantFrom('', '; title="a, <b>; rel=alternate \\" "'),
    rel: fc.constantFrom(
      'rel="alternate"',
      'REL=Alternate',
      'rel = "up alternate"',
      'rel="index"',
      'rev=alternate',
    ),
  });
  await fc.assert(
    fc.property(fc.array(link), (links) => {
      const header = links.map(({ path, title, rel }) => `<${path}>${title};${rel}`).join(', ');
      expect(parseLinks(header, 'alternate', 'https://ca.test/cert')).toEqual(
        links.filter(({ rel }) => /^rel.*alternate/i.test(rel)).map(({ path }) => `https://ca.test${path}`),
      );
    }),
  );
});
