import { describe, expect, it } from 'vitest';
import { expectProblem, renewalIdOf } from '../../../support/acme-checks.ts';
import { AcmeClient } from '../../../support/acme-client.ts';
import { outcomeOf } from '../../../support/api.ts';
import { admin, client, newAccount, newExternalKey, newKey, newName, rootline, site } from './site.ts';

async function subscriber(name = newName(), alg?: string) {
  const own = await newAccount();
  const { leaf } = await own.issue([name], await (await newKey(alg)).csr([name]));
  const { owner } = await admin.getCertificate(leaf.serialNumber);
  const gets = async (profile?: string) => (await own.order([name], { profile })).profile;
  return { own, name, leaf, owner, gets, usual: await site.windowOf(leaf) };
}

async function movesOf(owner: string) {
  const { items } = await admin.listProfileMoves();
  return items.filter((move) => move.owner === owner).map(({ from, to }) => `${from} to ${to}`);
}

describe('a scheduled renewal', () => {
  it('pulls the window of what matches forward, and never puts it off', async () => {
    const [{ name, leaf, usual, gets }, bystander] = [await subscriber(), await subscriber()];
    const explanationUrl = 'https://pki.test/why';
    const { start } = await admin.scheduleRenewal({ name, within: '2h', explanationUrl });
    expect(await site.windowOf(leaf)).toEqual({
      start: Date.parse(start),
      end: Date.parse(start) + 7_200_000,
      explanationURL: explanationUrl,
    });
    expect(await gets()).toBe('hybrid');
    expect(await site.windowOf(bystander.leaf)).toEqual(bystander.usual);

    await admin.scheduleRenewal({ name, start: leaf.validToDate.toISOString() });
    expect(await site.windowOf(leaf)).toEqual(usual);
  });

  it('moves a client that asks by default, by "profile" or by directory, and no other', async () => {
    const { own, name, leaf, gets } = await subscriber();
    await admin.scheduleRenewal({ name, moveTo: 'ml-dsa' });
    const renewed = await own.issue([name], undefined, { replaces: renewalIdOf(leaf) });
    expect(renewed.order.profile).toBe('ml-dsa');
    expect(renewed.issuers[0]!.publicKey.asymmetricKeyType).toBe('ml-dsa-65');
    expect((await site.windowOf(renewed.leaf)).start).toBeGreaterThan(Date.now());

    expect([await gets('hybrid'), await gets('classic')]).toEqual(['ml-dsa', 'classic']);
    own.directory = (await AcmeClient.create(site.under('hybrid'))).directory;
    expect([await gets(), await gets('hybrid')]).toEqual(['ml-dsa', 'ml-dsa']);
    expect((await client.order([name])).profile).toBe('hybrid');
  });

  it("moves all accounts of an external key's owner, also to a profile that the key lacks", async () => {
    const key = await newExternalKey({ owner: 'fleet', maxAccounts: 2 });
    await (await AcmeClient.register(rootline, undefined, key)).issue([newName()]);
    await admin.scheduleRenewal({ owner: 'eab:fleet', moveTo: 'team' });
    const later = await AcmeClient.register(rootline, undefined, key);
    expect((await later.issue([newName()])).order.profile).toBe('team');
    expectProblem(await later.newOrder(['outside.example']), '400 rejectedIdentifier NAME_OUT_OF_SCOPE');
  });

  it('changes nothing in a dry run', async () => {
    const { name, leaf, usual, gets } = await subscriber();
    const outcome = await admin.scheduleRenewal({ name, moveTo: 'ml-dsa', dryRun: true });
    expect(outcome).toMatchObject({ certificates: 1, owners: 1, outsideAcme: 0 });
    expect([await site.windowOf(leaf), await gets()]).toEqual([usual, 'hybrid']);
  });

  it('changes nothing if one certificate could not be renewed after the move', async () => {
    const domain = newName('narrow.test');
    const [fit, wrongKey, wrongName] = [
      await subscriber(`a.${domain}`),
      await subscriber(`b.${domain}`, 'EdDSA'),
      await subscriber(),
    ];
    const outcomes = [
      { name: `.${domain}`, moveTo: 'narrow' },
      { name: `.${domain}`, moveTo: 'narrow', dryRun: true },
      { name: wrongName.name, moveTo: 'narrow' },
      { name: fit.name, moveTo: 'team' },
      { name: fit.name, moveTo: 'hidden' },
      { name: fit.name, moveTo: 'internal' },
      { moveTo: 'ml-dsa' },
    ].map((request) => outcomeOf(admin.scheduleRenewal(request)));
    expect(await Promise.all(outcomes)).toEqual([
      ...Array(4).fill('PROFILE_UNFIT'),
      'PROFILE_FORBIDDEN',
      'PROFILE_UNKNOWN',
      'REQUEST_INVALID',
    ]);
    for (const { leaf, usual, gets } of [fit, wrongKey, wrongName])
      expect([await site.windowOf(leaf), await gets()]).toEqual([usual, 'hybrid']);
  });

  it('is undone for one owner, which takes back the profile that it gave', async () => {
    const [owner, name, other] = ['eab:undone', newName(), await subscriber()];
    const own = await AcmeClient.register(rootline, undefined, await newExternalKey({ owner: 'undone' }));
    await own.issue([name]);
    for (const moved of [owner, other.owner]) await admin.scheduleRenewal({ owner: moved, moveTo: 'ml-dsa' });
    const ready = await own.order([name]);
    expect([ready.profile, await movesOf(owner)]).toEqual(['ml-dsa', ['hybrid to ml-dsa']]);

    expect(await outcomeOf(admin.undoProfileMoves({}))).toBe('REQUEST_INVALID');
    expect(await admin.undoProfileMoves({ owner })).toEqual({ undone: 1 });
    expect([(await own.order([name])).profile, await other.gets()]).toEqual(['hybrid', 'ml-dsa']);
    expectProblem(
      await own.finalize(ready, await (await newKey()).csr([name])),
      '400 invalidProfile PROFILE_FORBIDDEN',
    );
  });

  it('moves on, and back, those who have renewed', async () => {
    const { own, name, owner, gets } = await subscriber();
    for (const [profile, moveTo] of [
      ['hybrid', 'ml-dsa'],
      ['ml-dsa', 'short'],
      ['short', 'hybrid'],
    ]) {
      await admin.scheduleRenewal({ owner, profile, moveTo });
      expect((await own.issue([name])).order.profile).toBe(moveTo);
      expect(await gets(profile)).toBe(moveTo);
    }
  });
});
