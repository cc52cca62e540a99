import { describe, expect, it } from 'vitest';
import { errorType, expectProblem } from '../../../support/acme-checks.ts';
import { AcmeClient } from '../../../support/acme-client.ts';
import { admin, client, newExternalKey, newName, rootline, site } from './site.ts';

const FORMS = ['classic', 'composite', 'hybrid', 'ml-dsa'];

describe('profiles', () => {
  it('are listed in the directory unless they are off', () => {
    const { profiles, externalAccountRequired } = client.directory.meta;
    expect(Object.keys(profiles).sort()).toEqual([...FORMS, 'narrow', 'short', 'team']);
    expect(profiles.team).toContain('external account key');
    expect(externalAccountRequired).toBe(false);
  });

  it.each([undefined, ...FORMS])('issue under %s, which the order shows', async (asked) => {
    const { order, leaf } = await client.issue([newName()], undefined, { profile: asked });
    const profile = asked ?? 'hybrid';
    expect(order.profile).toBe(profile);
    expect(await admin.getCertificate(leaf.serialNumber)).toMatchObject({ profile, form: profile });
  });

  it.each(['missing', 'hidden', 'internal', 'rootline-server', 'HYBRID', '__proto__', 'a\0\ud800'])(
    'do not include %j',
    async (profile) => {
      const answer = await client.newOrder([newName()], { profile });
      expectProblem(answer, '400 invalidProfile PROFILE_UNKNOWN');
      const directory = await rootline.fetch(`/acme/${encodeURIComponent(profile.toWellFormed())}/directory`);
      expect([directory.status, ((await directory.json()) as any).type]).toEqual([
        404,
        errorType('malformed'),
      ]);
      const newOrder = `${rootline.url}/acme/${encodeURIComponent(profile.toWellFormed())}/new-order`;
      const identifiers = [{ type: 'dns', value: newName() }];
      expectProblem(await client.post(newOrder, { identifiers }), '400 invalidProfile PROFILE_UNKNOWN');
    },
  );

  it('are invalid for identifiers that they do not fit', async () => {
    const answer = await client.newOrder(['a.narrow.test', 'wide.test'], { profile: 'narrow' });
    expectProblem(answer, '400 invalidProfile PROFILE_UNFIT');
    expect(answer.body.subproblems).toMatchObject([{ identifier: { value: 'wide.test' } }]);
  });

  it('are for bound accounts only, unless they say otherwise', async () => {
    expectProblem(
      await client.newOrder([newName()], { profile: 'team' }),
      '400 invalidProfile PROFILE_FORBIDDEN',
    );
    const stranger = await AcmeClient.create(site.under('team'));
    expect(stranger.directory.meta.externalAccountRequired).toBe(true);
    expectProblem(await stranger.newAccount(), '400 externalAccountRequired EXTERNAL_KEY_REQUIRED');
    const identifiers = [{ type: 'dns', value: newName() }];
    expectProblem(
      await client.post(stranger.directory.newOrder, { identifiers }),
      '400 invalidProfile PROFILE_FORBIDDEN',
    );

    const key = await newExternalKey({ profiles: ['hybrid', 'team'] });
    const bound = await AcmeClient.register(site.under('team'), undefined, key);
    expect((await bound.issue([newName()])).order.profile).toBe('team');
  });

  it('each have a directory, for clients that cannot name one', async () => {
    const own = await AcmeClient.register(site.under('short'));
    expect(Object.keys(own.directory.meta.profiles)).toEqual(['short']);
    const { order, leaf } = await own.issue([newName()]);
    expect(order.profile).toBe('short');
    expect((leaf.validToDate.getTime() - leaf.validFromDate.getTime()) / 86_400_000).toBeCloseTo(6, 2);
    expectProblem(
      await own.newOrder([newName()], { profile: 'hybrid' }),
      '400 invalidProfile PROFILE_FORBIDDEN',
    );
    expect((await own.revoke(leaf)).status).toBe(200);

    own.directory = client.directory;
    expect((await own.order([newName()])).profile).toBe('hybrid');
  });
});
