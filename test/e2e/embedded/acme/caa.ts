import { describe, expect, it } from 'vitest';
import { errorType, expectProblem } from '../../../support/acme-checks.ts';
import { makeCsr } from '../../../support/csr.ts';
import { client, dns, newName, site } from './site.ts';

const issue = (value: string): [number, string, string] => [0, 'issue', value];

describe('CAA', () => {
  it('has our name in the directory', () => {
    expect(client.directory.meta.caaIdentities).toEqual(['ca.test']);
  });

  it.each<[string, string, 'valid' | 'caa', [number, string, string][]]>([
    ['this CA', 'www', 'valid', [issue('other.test'), issue('ca.test')]],
    ['another CA', 'www', 'caa', [issue('other.test')]],
    ['nobody', 'www', 'caa', [issue(';')]],
    ['this account', 'www', 'valid', [issue(`ca.test; accounturi=${client.kid}`)]],
    ['another account', 'www', 'caa', [issue(`ca.test; accounturi=${client.kid}x`)]],
    ['this method', 'www', 'valid', [issue('ca.test; validationmethods=http-01,dns-01')]],
    ['other methods', 'www', 'caa', [issue('ca.test; validationmethods=http-01,dns-account-01')]],
    [
      'account and method in separate records',
      'www',
      'caa',
      [
        issue(`ca.test; accounturi=${client.kid}; validationmethods=http-01`),
        issue(`ca.test; accounturi=${client.kid}x; validationmethods=dns-01`),
      ],
    ],
    ['an unknown critical tag', 'www', 'caa', [issue('ca.test'), [128, 'future', '']]],
    ['no wildcards', 'www', 'valid', [issue('ca.test'), [0, 'issuewild', ';']]],
    ['no wildcards', '*', 'caa', [issue('ca.test'), [0, 'issuewild', ';']]],
    ['only wildcards', '*', 'valid', [issue(';'), [0, 'issuewild', 'ca.test']]],
  ])('that names %s makes dns-01 for %s end as %s', async (_, label, outcome, records) => {
    const domain = newName();
    dns.caa.set(domain, records);
    const order = await client.order([`${label}.${domain}`]);
    const { status, error } = await site.prove(client, order.authorizations[0], 'dns-01');
    expect(error?.type.replace(errorType(''), '') ?? status).toBe(outcome);
    const { body } = await client.finalize(order, await makeCsr([`${label}.${domain}`]));
    expect(body.status).toBe(outcome === 'valid' ? 'valid' : 403);
  });

  it.each([
    ['CA', 'other.test'],
    ['account', `ca.test; accounturi=${client.kid}x`],
    ['method', 'ca.test; validationmethods=dns-01'],
  ])('is read again at finalize, and refuses if it now names another %s', async (_, value) => {
    const names = [newName(), newName()];
    const order = await client.readyOrder(names);
    dns.caa.set(names[1]!, [issue(value)]);
    const answer = await client.finalize(order, await makeCsr(names));
    expectProblem(answer, '403 caa CAA_FORBIDS');
    expect(answer.body.subproblems).toMatchObject([{ identifier: { value: names[1] } }]);
    expect(await client.read(order.url)).toMatchObject({
      status: 'invalid',
      error: { type: errorType('caa') },
    });
    const revoked = await client.read(order.authorizations[1]);
    expect([revoked.status, revoked.challenges[0].error]).toEqual(['revoked', undefined]);
    expect((await client.order([names[0]!])).status).toBe('ready');
    expect((await client.order([names[1]!])).status).toBe('pending');
  });

  it('that cannot be read permits nothing, and leaves an order ready', async () => {
    const domain = newName();
    const ready = await client.readyOrder([`a.${domain}`]);
    dns.failing.add(domain);
    expectProblem(
      await client.finalize(ready, await makeCsr([`a.${domain}`])),
      '400 dns VALIDATION_DNS_FAILED',
    );
    expect((await client.read(ready.url)).status).toBe('ready');
    const { authorizations } = await client.order([`b.${domain}`]);
    expect((await site.prove(client, authorizations[0])).error.type).toBe(errorType('dns'));
  });
});
