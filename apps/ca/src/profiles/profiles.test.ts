import { KEY_ALGORITHMS } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { PROFILE_KEY_TYPES } from '@rootline/platform';
import { expect, it } from 'vitest';
import { dns, Installation } from '../../test/installation.ts';

const site = await Installation.create();
const withProfiles = (profiles: object) => site.start({ settings: { profiles: JSON.stringify(profiles) } });
const ca = await withProfiles({
  web: {
    issuer: 'ml-dsa',
    lifetime: '10m',
    usages: ['clientAuth'],
    keyTypes: ['ecdsa-p256'],
    allow: { dns: ['*.example.test'] },
    deny: { dns: ['admin.example.test'] },
  },
  classic: { lifetime: '2y' },
  later: { issuer: 'corp' },
});
const altPublicKey = (await generateKey('ml-dsa-44')).publicKey;

it('can name every type of key', () => {
  expect(PROFILE_KEY_TYPES.toSorted()).toEqual(KEY_ALGORITHMS.toSorted());
});

it('decides the issuer, the usages and the longest lifetime', async () => {
  const { certificate, intermediates } = await ca.issue({ profile: 'web' });
  expect(intermediates[0]!.subject.text).toContain('ml-dsa Issuing CA');
  expect(certificate.extendedKeyUsage).toEqual(['clientAuth']);
  expect(+certificate.notAfter - +certificate.notBefore).toBe(11 * 60_000);
  const short = (await ca.issue({ profile: 'web', lifetimeMs: 60_500 })).certificate;
  expect(+short.notAfter - +short.notBefore).toBe(2 * 60_000);
});

it('keeps the form that it is named after', async () => {
  expect((await ca.issue({ profile: 'classic' })).intermediates[0]!.subject.text).toContain(
    'classic Issuing CA',
  );
});

it('lists the hierarchies and the configured profiles, and nothing internal', async () => {
  expect((await ca.profiles.all()).map(({ name }) => name)).toEqual([
    'hybrid',
    'ml-dsa',
    'composite',
    'classic',
    'web',
    'later',
  ]);
});

it.each([
  ['NAME_FORBIDDEN', 'one name that is not allowed', { names: [dns('a.example.test'), dns('other.test')] }],
  ['NAME_FORBIDDEN', 'a denied name in capitals', { names: [dns('ADMIN.example.test')] }],
  ['NAME_INVALID', 'no name', { names: [] }],
  ['KEY_TYPE_FORBIDDEN', 'another key', { publicKey: altPublicKey }],
  ['KEY_TYPE_FORBIDDEN', 'another alternative key', { altPublicKey }],
  ['LIFETIME_FORBIDDEN', 'a second too much', { lifetimeMs: 601_000 }],
  ['LIFETIME_FORBIDDEN', 'no lifetime', { lifetimeMs: 0 }],
  ['LIFETIME_FORBIDDEN', 'a lifetime that is no number', { lifetimeMs: NaN }],
  ['ISSUER_NOT_FOUND', 'a hierarchy that is yet to come', { profile: 'later' }],
])('answers %s to %s, and records nothing', async (code, _, change) => {
  await expect(ca.issue({ profile: 'web', owner: 'refused', ...change })).rejects.toMatchObject({ code });
  expect(await site.database.query(`SELECT FROM ca.certificates WHERE owner = 'refused'`)).toEqual([]);
});

it.each([
  [{ internal: {} }, 'reserved'],
  [{ 'rootline-server': {} }, 'reserved'],
  [{ web: { issuer: 'internal' } }, 'internal hierarchy'],
  [{ web: { deny: { dns: ['a*.test'] } } }, 'a*.test'],
  [{ web: { denied: {} } }, 'only these keys'],
  [{ web: { deny: { host: [] } } }, 'only these keys'],
  [{ web: { usages: ['ocspSigning'] } }, 'must be one of'],
  [{ web: { usages: [] } }, 'must not be empty'],
  [{ web: { keyTypes: ['dsa'] } }, 'web.keyTypes'],
  [{ web: { lifetime: '21y' } }, 'duration'],
  [{ Web: {} }, 'a-z'],
])('does not start with the profiles %j', async (profiles, hint) => {
  await expect(withProfiles(profiles)).rejects.toMatchObject({
    code: 'SETTING_INVALID',
    message: expect.stringContaining(hint),
  });
});
