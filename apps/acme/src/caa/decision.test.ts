import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { caaObjection, type CaaRecord } from './decision.ts';

const ACCOUNT = 'https://ca.test/acct/1';
const REQUEST = { identities: ['ca.test', 'old.test'], accountUrl: ACCOUNT, method: 'dns-01' };
const record = (tag: string, value: string, flags = 0) => ({ flags, tag, value });
const issue = (value: string) => record('issue', value);
const objection = (records: CaaRecord[], isWildcard = false) =>
  caaObjection(records, { ...REQUEST, isWildcard });

it.each([
  [record('iodef', 'mailto:a@a.test', 128)],
  [record('issuemail', ';', 128)],
  [record('tbs', '', 127)],
  [record('issuewild', ';')],
  [record('IsSuE', 'OLD.test', 128)],
  [issue(';'), issue('%'), issue('other.test'), issue('ca.test; unknown=1')],
  [issue(`ca.test; accounturi=${ACCOUNT}; validationmethods=ca-x,dns-01`)],
  [issue('ca.test; validationmethods=http-01'), issue('ca.test; validationmethods=dns-01')],
])('permits %j', (...records) => {
  expect(objection(records)).toBeUndefined();
});

it.each<[RegExp, ...CaaRecord[]]>([
  [/^no issue record names ca.test or old.test$/, issue(';')],
  [/no issue record/, issue('')],
  [/no issue record/, record('ISSUE', 'sub.ca.test'), record('issuewild', 'ca.test')],
  [/ill-formed/, issue('ca.test.')],
  [/critical tag "\\x1b"/, issue('ca.test'), record('\x1b', '', 129)],
  [/accounturi other than https:/, issue(`ca.test; AccountURI=${ACCOUNT}0`)],
  [/accounturi other/, issue(`ca.test; accounturi=${ACCOUNT.toUpperCase()}`)],
  [/accounturi other/, issue('ca.test; accounturi=')],
  [/repeats accounturi/, issue(`ca.test; accounturi=${ACCOUNT}; accounturi=${ACCOUNT}`)],
  [/repeats validationmethods/, issue('ca.test; validationmethods=dns-01; validationmethods=dns-01')],
  [/does not allow dns-01/, issue('ca.test; validationmethods=dns-account-01,dns-011')],
  [/does not allow/, issue('ca.test; validationmethods=')],
  [/does not allow/, issue('ca.test; validationmethods=dns-01,')],
  [
    /does not allow dns-01; another has an accounturi other/,
    issue(`ca.test; accounturi=${ACCOUNT}; validationmethods=http-01`),
    issue('ca.test; accounturi=x; validationmethods=dns-01'),
  ],
])('forbids: %s', (reason, ...records) => {
  expect(objection(records)).toMatch(reason);
});

it('lets issuewild replace issue for a wildcard', () => {
  expect(objection([issue(';')], true)).toMatch(/no issue record/);
  expect(objection([issue('ca.test'), record('issuewild', ';')], true)).toMatch(/no issuewild record/);
  expect(objection([issue(';'), record('issuewild', 'ca.test')], true)).toBeUndefined();
});

const value = fc.oneof(
  fc.constantFrom('ca.test', ';', 'other.test', 'ca.test; accounturi=x'),
  fc.string({ unit: 'binary' }),
);

it('adds up authorizations, in any order', async () => {
  await fc.assert(
    fc.property(fc.array(value.map(issue), { minLength: 1 }), fc.boolean(), (records, isWildcard) => {
      const permits = (set: CaaRecord[]) => objection(set, isWildcard) === undefined;
      expect(permits(records)).toBe(records.some((one) => permits([one])));
    }),
  );
});

it('heeds an unknown tag just if it is critical, and explains itself in plain ASCII', async () => {
  const known = fc.record({ tag: fc.constantFrom('issue', 'issuewild', 'iodef'), value, flags: fc.nat(255) });
  const unknown = fc.record({
    tag: fc.string({ unit: 'binary' }).map((tag) => `x${tag}`),
    value,
    flags: fc.nat(255),
  });
  await fc.assert(
    fc.property(fc.array(known), unknown, fc.boolean(), (records, added, isWildcard) => {
      const outcome = objection([...records, added], isWildcard);
      if (added.flags < 128) expect(outcome).toBe(objection(records, isWildcard));
      else expect(outcome).toMatch(/^the critical tag [ -~]{1,250}$/);
    }),
  );
});
