import { randomUUID } from 'node:crypto';
import { Standing } from '@rootline/contracts';
import { generateKey } from '@rootline/hybrid';
import { createRequest } from '@rootline/x509';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { dns, Installation } from '../../test/installation.ts';
import { movesOf, recordMoves } from './moves.ts';
import { assertMayOrder } from './subscriber.ts';

const site = await Installation.create();
const startWith = (profiles: object) => site.start({ settings: { profiles: JSON.stringify(profiles) } });
const ca = await startWith({ staff: {}, code: { acme: 'off' }, hybrid: { deny: { dns: ['vault.test'] } } });

it.each([
  [{}, 'hybrid ml-dsa composite classic'],
  [{ short: {}, open: { acme: 'open' }, classic: { acme: 'off' } }, 'hybrid ml-dsa composite open'],
  [{ hybrid: { lifetime: '1d' } }, 'hybrid ml-dsa composite classic'],
  [{ hybrid: { allow: { dns: ['a.test'] } }, classic: { lifetime: '1d' } }, 'hybrid'],
  [{ hybrid: { deny: { dns: ['a.test'] } }, classic: { allow: { dns: ['b.test'] } } }, 'hybrid classic'],
  [{ hybrid: { acme: 'bound' }, 'ml-dsa': { acme: 'open' } }, 'ml-dsa'],
])('with the profiles %j, opens %s to every account', async (profiles, open) => {
  const offered = (await (await startWith(profiles)).acme.listAcmeProfiles({})).profiles;
  const names = offered.filter(({ needsBinding }) => !needsBinding).map(({ name }) => name);
  expect(names.sort()).toEqual(open.split(' ').sort());
});

describe('the CA does not rely on the ACME server to have asked first', () => {
  async function issue({ names = [dns('a.test')], ...change }: any) {
    const csr = await createRequest({ signer: await generateKey('ecdsa-p256'), names });
    return ca.acme.issueOrder({
      orderId: randomUUID(),
      csr,
      order: { accountId: 'a', profile: 'hybrid', names, ...change },
    });
  }

  it.each<[string, object]>([
    ['PROFILE_FORBIDDEN', { profile: 'staff' }],
    ['PROFILE_UNKNOWN', { profile: 'code' }],
    ['NAME_FORBIDDEN', { names: [dns('vault.test')] }],
    ['IDENTIFIER_UNSUPPORTED', { names: [{ type: 'uri', value: 'spiffe://a.test/admin' }] }],
    ['PERIOD_FORBIDDEN', { notBefore: new Date(Date.now() - 26 * 3_600_000).toISOString() }],
    ['PERIOD_FORBIDDEN', { notAfter: 'soon' }],
    ['EXTERNAL_KEY_NOT_FOUND', { externalKeyId: 'f'.repeat(24) }],
    ['REQUEST_INVALID', { accountId: '' }],
  ])('and answers %s to %j', async (code, change) => {
    await expect(issue(change)).rejects.toMatchObject({ code });
  });

  it('and revokes nothing without a standing', async () => {
    const { certificate } = (await issue({})).issued!;
    const revoke = (standing: number) => ca.acme.revokeLeaf({ certificate, standing, accountId: 'a' });
    for (const standing of [Standing.UNSPECIFIED, 9])
      await expect(revoke(standing)).rejects.toMatchObject({ code: 'NOT_OWNER' });
    await revoke(Standing.ORDER);
  });
});

it("grants a move's target only to keys that have its source", () => {
  const moves = [{ owner: 'eab:team', from: 'classic', to: 'staff' }];
  const order = (profiles: string[]) => () =>
    assertMayOrder(
      { owner: 'eab:team', scope: { profiles, names: {} }, moves },
      { name: 'staff', acme: 'bound' },
    );
  expect(order(['classic'])).not.toThrow();
  expect(order(['hybrid'])).toThrow(expect.objectContaining({ code: 'PROFILE_FORBIDDEN' }));
});

it('sends on whoever was sent to a profile that is moved in turn', async () => {
  const profile = fc.constantFrom('a', 'b', 'c', 'd');
  const moves = fc.array(fc.tuple(fc.array(profile, { minLength: 1 }), profile), { maxLength: 6 });
  const property = fc.asyncProperty(moves, async (steps) => {
    const owner = randomUUID();
    const gets = new Map<string, string>();
    for (const [sources, to] of steps) {
      await site.database.transaction((within) =>
        recordMoves(
          within,
          sources.map((from) => ({ owner, from })),
          to,
        ),
      );
      for (const [asked, got] of gets) if (sources.includes(got as never)) gets.set(asked, to);
      for (const from of sources) gets.set(from, to);
      for (const [asked, got] of gets) if (asked === got) gets.delete(asked);
    }
    expect(new Map((await movesOf(site.database, owner)).map(({ from, to }) => [from, to]))).toEqual(gets);
  });
  await fc.assert(property, { numRuns: 50 });
});
