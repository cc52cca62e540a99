import { KEY_ALGORITHMS, type KeyAlgorithm } from '@rootline/crypto';
import { loadConfig } from '@rootline/platform';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { assertRules, placeOf, type Rule } from './rules.ts';

const PLACES = new Map<string, readonly KeyAlgorithm[]>([
  ['store', KEY_ALGORITHMS],
  ['hsm:main', ['ecdsa-p256']],
  ['oracle:pq', ['ml-dsa-65']],
]);
const ISSUING: Rule = { keys: 'ca/*-issuing-*', half: 'ecdsa', in: 'hsm:main' };

it.each([
  ['ca/hybrid-issuing-1', 'ecdsa-p256', 'hsm:main'],
  ['ca/corp-issuing-3.0a1b2c3d', 'ecdsa-p384', 'hsm:main'],
  ['ca/hybrid-issuing-1.alt', 'ml-dsa-65', 'store'],
  ['ca/hybrid-issuing-2.0a1b2c3d.alt', 'ml-dsa-65', 'oracle:pq'],
  ['ca/hybrid-issuing-21.0a1b2c3d.alt', 'ml-dsa-65', 'store'],
  ['ca/internal-issuing-1', 'ecdsa-p256', 'store'],
  ['ca/hybrid-root-1', 'ecdsa-p256', 'store'],
  ['team/pay.release.1', 'ed25519', 'hsm:main'],
  ['team/pay-release.x.1', 'ecdsa-p256', 'store'],
] as const)('puts %s, an %s key, in %s', (name, algorithm, place) => {
  const rules: Rule[] = [
    { keys: 'ca/internal-*', in: 'store' },
    ISSUING,
    { keys: 'ca/hybrid-issuing-2', half: 'ml-dsa', in: 'oracle:pq' },
    { keys: 'team/pay.release', in: 'hsm:main' },
  ];
  assertRules(rules, PLACES);
  expect(placeOf(rules, name, algorithm)).toBe(place);
});

it.each<[Partial<Rule>, RegExp]>([
  [{ keys: 'ca/*-isuing-*' }, /no pattern of key names/],
  [{ keys: 'hybrid-issuing-1' }, /no pattern of key names/],
  [{ keys: 'ca/hybrid' }, /no pattern of key names/],
  [{ keys: 'log/*' }, /no pattern of key names/],
  [{ keys: 'team/(a|b)' }, /no pattern of key names/],
  [{ keys: 'ca/ml-dsa-root-*' }, /have no ecdsa half/],
  [{ keys: 'ca/classic-*', half: 'ml-dsa', in: 'oracle:pq' }, /have no ml-dsa half/],
  [{ in: 'main' }, /use one of store, hsm:main, oracle:pq/],
  [{ half: 'ml-dsa' }, /holds only ecdsa-p256/],
  [{ keys: 'transparency-log/*', half: undefined }, /add `half: ecdsa`/],
  [{ keys: 'ca/classic-issuing-2' }, /rule 1 takes all its keys/],
])('refuses a second rule with %j', (change, reason) => {
  const check = () => assertRules([ISSUING, { ...ISSUING, ...change }], PLACES);
  expect(check).toThrow(/^Rule 2 of ROOTLINE_KEY_CUSTODY/);
  expect(check).toThrow(reason);
});

it('calls a rule overshadowed only if the earlier one takes its keys', async () => {
  const part = fc.stringMatching(/^[ab*]{1,3}$/);
  const pattern = fc.array(part, { minLength: 1, maxLength: 3 }).map((parts) => `team/${parts.join('.')}`);
  await fc.assert(
    fc.property(pattern, pattern, fc.stringMatching(/^[ab.]{0,3}$/), (first, second, filling) => {
      const rules = [
        { keys: first, in: 'hsm:main' },
        { keys: second, in: 'oracle:pq' },
      ];
      const place = placeOf(rules, second.replaceAll('*', filling), 'ecdsa-p256');
      expect(place).not.toBe('store');
      if (place === 'oracle:pq') assertRules(rules, PLACES);
    }),
  );
});

it.each([
  ['oracles', { url: 'http://oracle.example', tokenFile: '/t', publicKeyFile: '/p' }, /https:\/\/ URL/],
  [
    'oracles',
    { url: 'https://me:hunter2@oracle.example', tokenFile: '/t', publicKeyFile: '/p' },
    /credentials/,
  ],
  ['hsms', { module: '/m', token: 't', pinFile: 'hunter2' }, /absolute path/],
  ['hsms', { module: '/m', token: 't', pinFile: '/p', pin: 'hunter2' }, /only these keys/],
])('refuses %s with %j, and quotes no secret', (name, settings, reason) => {
  const load = () => loadConfig({ flags: { [name]: JSON.stringify({ main: settings }) } });
  expect(load).toThrow(reason);
  expect(load).not.toThrow(/hunter2/);
});
