import { expect, it } from 'vitest';
import { refusal } from '../test/fixtures.ts';
import { normalizeNames, quoteName } from './subject-names.ts';

const dns = (value: string) => ({ type: 'dns', value });

it('gives each name one spelling, in order and once', () => {
  const names = [
    dns('B.test'),
    dns('*.xn--bcher-kva.test'),
    dns('b.test'),
    { type: 'ip', value: '2001:DB8:0::1' },
  ];
  expect(normalizeNames(names)).toEqual([
    dns('b.test'),
    dns('*.xn--bcher-kva.test'),
    { type: 'ip', value: '2001:db8::1' },
  ]);
});

it.each([
  '',
  'a.',
  '.a',
  'a..b',
  '-a.test',
  'a_b.test',
  'a\0.test',
  '\u212a.test',
  '\ud800',
  '*',
  'a.*.test',
  '*.*.test',
  'a.test:80',
  '192.0.2.1',
  '*.192.0.2.1',
  '1.2.3',
  '0x7f',
  'a'.repeat(64),
  `${'a.'.repeat(126)}aa`,
])('refuses the DNS name %j', (value) => {
  expect(() => normalizeNames([dns(value)])).toThrow(refusal('NAME_INVALID'));
});

it.each([
  ['no name', []],
  ['101 names', Array(101).fill(dns('a.test'))],
  ['a bad address', [{ type: 'ip', value: '1.2.3' }]],
  ['another type', [{ type: 'otherName', value: 'a.test' }]],
])('refuses %s', (_, names) => {
  expect(() => normalizeNames(names)).toThrow(refusal('NAME_INVALID'));
});

it('quotes as short, printable ASCII', () => {
  expect(quoteName('a\0\x9b\u202e\ud800')).toBe('"a\\u0000\\u009b\\u202e\\ud800"');
  expect(quoteName('a'.repeat(81))).toBe(`"${'a'.repeat(80)}..."`);
});

it.each([
  ['email', 'Ann.O+x@Example.TEST', 'Ann.O+x@example.test'],
  ['uri', 'SPIFFE://Trust_Domain/ns/Prod', 'spiffe://trust_domain/ns/Prod'],
  ['uri', 'https://[2001:DB8::1]:8443/A%2f?B', 'https://[2001:db8::1]:8443/A%2f?B'],
  ['uri', 'URN:uuid:AB', 'urn:uuid:AB'],
])('folds only the scheme and host of the %s %s', (type, value, normal) => {
  expect(normalizeNames([{ type, value }])).toEqual([{ type, value: normal }]);
});

it.each([
  ...[
    'a.test',
    'a@b@c.test',
    '"a b"@c.test',
    'a..b@c.test',
    'é@c.test',
    'a@*.c.test',
    'a@[192.0.2.1]',
    `${'a'.repeat(65)}@c.test`,
  ].map((value) => ['email', value]),
  ...[
    '/a',
    'urn:',
    'https://u@a.test',
    'https:///a',
    'https:a.test',
    'https://a.test./',
    'https://*.a.test',
    'https://a.test\\b',
    'https://0x7f/',
    'https://::1/',
    'https://a.test/é',
    'https://a.test/%zz',
    'spiffe://td/a/%2E./b',
    `urn:${'a'.repeat(2045)}`,
  ].map((value) => ['uri', value]),
])('refuses the %s %j', (type, value) => {
  expect(() => normalizeNames([{ type, value }])).toThrow(refusal('NAME_INVALID'));
});

it.each(['xn--a.test', 'a.XN--0.test', '*.xn--bcher-2pa.test'])(
  'refuses the false Punycode of %s',
  (value) => {
    expect(() => normalizeNames([{ type: 'dns', value }])).toThrow(/not the Punycode/);
  },
);
