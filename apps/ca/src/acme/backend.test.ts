import { randomUUID } from 'node:crypto';
import { Standing } from '@rootline/contracts';
import { generateKey } from '@rootline/hybrid';
import { createRequest } from '@rootline/x509';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { dns, Installation } from '../../test/installation.ts';
import { movesOf, recordMoves } from './moves.ts';
import { surveyCampaign } from './renewals.ts';
import { assertMayOrder } from './subscriber.ts';

const account = { id: 'a' };
const site = await Installation.create();
const startWith = (profiles: object) => site.start({ settings: { profiles: JSON.stringify(profiles) } });
const ca = await startWith({
  staff: {},
  narrow: { acme: 'open', allow: { dns: ['a.test'] } },
  code: { acme: 'off' },
  hybrid: { deny: { dns: ['vault.test'] } },
});

async function issue({ names = [dns('a.test')], orderId = randomUUID(), signer, ...change }: any = {}) {
  const csr = await createRequest({ signer: signer ?? (await generateKey('ecdsa-p256')), names });
  return (await ca.acme.issueOrder({ orderId, csr, order: { account, profile: 'hybrid', names, ...change } }))
    .issued!;
}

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

it('does not start with a role for certificates that any account can order, unless told to', async () => {
  const apiCertificateRules = JSON.stringify({
    ops: { when: { profile: 'classic', names: { dns: ['a.test'] } }, role: 'admin' },
  });
  await expect(site.start({ settings: { apiCertificateRules } })).rejects.toThrow(
    /any ACME account can order/,
  );
  await site.start({ settings: { apiCertificateRules, profiles: '{"classic": {"acme": "open"}}' } });
});

describe('the CA does not rely on the ACME server to have asked first', () => {
  it.each<[string, object]>([
    ['PROFILE_FORBIDDEN', { profile: 'staff' }],
    ['PROFILE_UNKNOWN', { profile: 'code' }],
    ['NAME_FORBIDDEN', { names: [dns('vault.test')] }],
    ['IDENTIFIER_UNSUPPORTED', { names: [{ type: 'uri', value: 'spiffe://a.test/admin' }] }],
    ['PERIOD_FORBIDDEN', { notBefore: new Date(Date.now() - 26 * 3_600_000).toISOString() }],
    ['PERIOD_FORBIDDEN', { notAfter: 'soon' }],
    ['EXTERNAL_KEY_NOT_FOUND', { account: { ...account, externalKeyId: 'f'.repeat(24) } }],
    ['REQUEST_INVALID', { account: undefined }],
  ])('and answers %s to %j', async (code, change) => {
    await expect(issue(change)).rejects.toMatchObject({ code });
  });

  it('and revokes nothing without a standing', async () => {
    const { certificate } = await issue();
    const revoke = (standing: number) => ca.acme.revokeLeaf({ certificate, standing, account });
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

it('revokes the certificate of an abandoned order, and no other', async () => {
  const { serial } = await issue({ orderId: 'abandoned' });
  const csr = await createRequest({ signer: await generateKey('ecdsa-p256'), names: [dns('localhost')] });
  const own = (await ca.acmeAsServer.issueServerCertificate({ idempotencyKey: 'own', csr })).issued!;
  for (const orderId of ['abandoned', 'abandoned', 'own', 'unknown']) await ca.acme.abandonOrder({ orderId });
  expect((await ca.records.find(serial))!.revocationReason).toBe('cessationOfOperation');
  await expect(
    ca.acme.revokeLeaf({ certificate: own.certificate, standing: Standing.NAMES, account }),
  ).rejects.toMatchObject({ code: 'NOT_OWNER' });
  expect((await ca.records.find(own.serial))!.revokedAt).toBeNull();
});

describe('an account that was shut out', () => {
  it.each<[string, () => Promise<object>]>([
    [
      'EXTERNAL_KEY_REVOKED',
      async () => {
        const scope = { profiles: ['hybrid'], names: { dns: ['*'] } };
        const times = { createdAt: new Date(), expiresAt: new Date() };
        const { key } = await ca.externalKeys.create({
          owner: 'eab:a',
          scope,
          maxAccounts: 1,
          createdBy: 'a',
          ...times,
        });
        return { externalKeyId: (await ca.externalKeys.revoke(key.id, 'a')).id };
      },
    ],
    ['ACCOUNT_KEY_COMPROMISED', () => ca.blockedKeys.add(['ab']).then(() => ({ keyFingerprint: 'ab' }))],
  ])('by %s neither orders nor revokes', async (code, shutOut) => {
    const [{ certificate }, stopped] = [await issue(), { ...account, ...(await shutOut()) }];
    await expect(issue({ account: stopped })).rejects.toMatchObject({ code });
    for (const standing of [Standing.ORDER, Standing.NAMES])
      await expect(ca.acme.revokeLeaf({ certificate, standing, account: stopped })).rejects.toMatchObject({
        code,
      });
  });
});

it("does not let a copied CSR block its owner's key, even once their certificate is revoked", async () => {
  const [signer, copier] = [await generateKey('ecdsa-p256'), { id: 'copier' }];
  const [theirs, copy] = [await issue({ signer }), await issue({ signer, account: copier })];
  await ca.acme.revokeLeaf({ certificate: theirs.certificate, standing: Standing.NAMES, account: copier });
  await expect(
    ca.acme.revokeLeaf({
      certificate: copy.certificate,
      standing: Standing.ORDER,
      account: copier,
      reason: 'keyCompromise',
    }),
  ).rejects.toMatchObject({ code: 'KEY_SHARED' });
});

it.each([
  ['narrow', /other\.test/],
  ['staff', /external account key/],
])('refuses a move to %s that would strand another certificate or the account', async (moveTo, message) => {
  const own = { id: moveTo };
  const { serial } = await issue({ account: own });
  await issue({ account: own, names: [dns('other.test')] });
  const campaign = {
    filters: { serial },
    moveTo,
    start: new Date(),
    end: new Date(),
    explanationUrl: undefined,
    actor: 'a',
  };
  await expect(surveyCampaign(ca, campaign, new Date())).rejects.toThrow(
    expect.objectContaining({ code: 'PROFILE_UNFIT', message: expect.stringMatching(message) }),
  );
});
