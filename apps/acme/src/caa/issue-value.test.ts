import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseIssueValue } from './issue-value.ts';

it.each([
  ['', '', []],
  [' ; ', '', []],
  ['CA.Example', 'ca.example', []],
  ['ca1.example.net; account=230123', 'ca1.example.net', [['account', '230123']]],
  [
    '\tca ;A-b = x=Y\t; c= ',
    'ca',
    [
      ['a-b', 'x=Y'],
      ['c', ''],
    ],
  ],
])('reads %j', (text, issuer, parameters) => {
  expect(parseIssueValue(text)).toEqual({ issuer, parameters });
});

it.each([
  '%%%%%',
  'ca.',
  '"ca"',
  'ca-',
  'ca\0',
  'ca\n',
  '\ufeffca',
  '\u212a',
  'ca;;',
  'ca; a',
  'ca; a=1;',
  'ca; a=1 b=2',
  'ca; =1',
  'ca; a=é',
])('refuses %j', (text) => {
  expect(parseIssueValue(text)).toBeUndefined();
});

it('accepts just what the ABNF of RFC 8659 §4.2 does', async () => {
  const [space, label] = ['[ \\t]*', '[A-Za-z0-9](-*[A-Za-z0-9])*'];
  const parameter = `${label}${space}=${space}[\\x21-\\x3a\\x3c-\\x7e]*`;
  const parameters = `(${parameter}${space};${space})*${parameter}`;
  const grammar = new RegExp(
    `^${space}(${label}(\\.${label})*${space})?(;${space}(${parameters}${space})?)?$`,
  );
  const piece = fc.constantFrom(
    'ca',
    'B',
    '7',
    '.x',
    ';a=b',
    '; t',
    '=',
    ';',
    ' ',
    '\t',
    '-',
    '.',
    ',',
    '\n',
    'é',
  );
  await fc.assert(
    fc.property(fc.string({ unit: piece, maxLength: 7 }), (text) => {
      expect(parseIssueValue(text) !== undefined).toBe(grammar.test(text));
    }),
    { numRuns: 5000 },
  );
});
