import { normalizeNames } from '@rootline/x509';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { compileNamePolicy, type NamePolicy } from './name-rules.ts';

function passes(policy: NamePolicy, type: string, value: string) {
  const names = normalizeNames([{ type, value }]);
  const check = compileNamePolicy(policy, 'the test');
  try {
    check(names);
    return true;
  } catch (error) {
    expect(error).toMatchObject({ code: 'NAME_FORBIDDEN' });
    return false;
  }
}

// "both": allowed by the pattern and denied by it. "deny": too doubtful to allow, and close enough to deny.
it.each([
  ['dns', 'A.example', 'a.EXAMPLE', 'both'],
  ['dns', 'a.example', 'b.a.example', 'neither'],
  ['dns', 'a.example', '*.example', 'deny'],
  ['dns', '*.example', 'a.b.example', 'both'],
  ['dns', '*.example', '*.example', 'both'],
  ['dns', '*.example', 'example', 'neither'],
  ['dns', '*.example', 'badexample', 'neither'],
  ['dns', '*', 'anything.test', 'both'],
  ['ip', '10.0.0.0/8', '10.255.0.1', 'both'],
  ['ip', '10.0.0.0/8', '11.0.0.0', 'neither'],
  ['ip', '10.0.0.0/8', '::ffff:10.0.0.1', 'deny'],
  ['ip', 'fd00::1', 'FD00:0::1', 'both'],
  ['email', 'me@a.example', 'me@A.example', 'both'],
  ['email', 'me@a.example', 'ME@a.example', 'deny'],
  ['email', '*@a.example', 'you@a.example', 'both'],
  ['email', '*@a.example', 'you@b.a.example', 'neither'],
  ['email', '*@*.example', 'you@b.a.example', 'both'],
  ['uri', 'SPIFFE://TD/a/*', 'spiffe://td/a/b', 'both'],
  ['uri', 'spiffe://td/a/*', 'spiffe://td/ab', 'neither'],
  ['uri', 'spiffe://td/*', 'spiffe://td.evil/a', 'neither'],
  ['uri', 'spiffe://td/a/*', 'spiffe://td/%61/b', 'deny'],
  ['uri', 'spiffe://td/a/*', 'spiffe://td/A/b', 'deny'],
  ['uri', 'spiffe://td/a/*', 'spiffe://td:1/a/b', 'deny'],
  ['uri', 'spiffe://td/a/*', 'spiffe://td//a/b', 'deny'],
  ['uri', 'spiffe://td/a/*', 'spiffe://td/a/..%2fb', 'deny'],
  ['uri', 'spiffe://td/a/*', 'spiffe://td/a/..;/b', 'deny'],
  ['uri', 'spiffe://td/a/*', 'spiffe://td/a/x%3f%2f..%2f..%2fb', 'deny'],
  ['uri', 'spiffe://td/a/*', 'spiffe://td/b/..%5ca/b', 'deny'],
  ['uri', 'spiffe://td/a', 'spiffe://td/a', 'both'],
  ['uri', 'spiffe://td/a', 'spiffe://td/a/b', 'neither'],
  ['uri', 'spiffe://td/a', 'spiffe://td/a/', 'deny'],
  ['uri', 'spiffe://td/a', 'spiffe://td/a?b#c', 'deny'],
])('the %s pattern %s matches %s in %s', (type, pattern, value, sides) => {
  const rules = { [type]: [pattern] };
  expect(passes({ allow: rules }, type, value)).toBe(sides === 'both');
  expect(passes({ deny: rules }, type, value)).toBe(sides === 'neither');
});

it.each([
  ['dns', 'a*.example'],
  ['dns', '.example'],
  ['ip', '10.0.0.1/8'],
  ['email', 'example'],
  ['uri', 'spiffe://td*'],
  ['uri', 'spiffe://*/a'],
  ['uri', 'spiffe://td/a b/*'],
])('refuses the %s pattern %s', (type, pattern) => {
  expect(() => compileNamePolicy({ deny: { [type]: [pattern] } }, '')).toThrow(
    expect.objectContaining({ code: 'NAME_INVALID' }),
  );
});

it('refuses a type that the allowed names leave out', () => {
  expect(passes({ allow: { dns: ['*'] } }, 'ip', '10.0.0.1')).toBe(false);
});

const label = fc.constantFrom('a', 'b', 'ab');
const host = fc.array(label, { minLength: 1, maxLength: 3 }).map((labels) => labels.join('.'));
const patterns = fc.array(
  fc.oneof(
    host,
    host.map((name) => `*.${name}`),
  ),
  { maxLength: 3 },
);

it('lets a host pass if an allowed pattern covers it and no denied one does', async () => {
  const covers = (name: string) => (pattern: string) =>
    new RegExp(`^${pattern.replaceAll('.', '\\.').replace('*', '.+')}$`).test(name);
  await fc.assert(
    fc.property(patterns, patterns, host, (allow, deny, name) => {
      expect(passes({ allow: { dns: allow }, deny: { dns: deny } }, 'dns', name)).toBe(
        allow.some(covers(name)) && !deny.some(covers(name)),
      );
    }),
    { numRuns: 500 },
  );
});

it('lets no wildcard pass that stands for a refused host', async () => {
  await fc.assert(
    fc.property(patterns, patterns, label, host, (allow, deny, first, rest) => {
      const policy = { allow: { dns: allow }, deny: { dns: deny } };
      expect(passes(policy, 'dns', `*.${rest}`) && !passes(policy, 'dns', `${first}.${rest}`)).toBe(false);
    }),
    { numRuns: 500 },
  );
});
