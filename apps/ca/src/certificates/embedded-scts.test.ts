import { toHex } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { embeddedScts, isPrecertificate, loggedTbs } from '@rootline/tlog';
import { expect, it } from 'vitest';
import { dns, Installation } from '../../test/installation.ts';
import { leafContent } from '../profiles/template.ts';

const site = await Installation.create();
const startWith = (profiles: object) => site.start({ settings: { profiles: JSON.stringify(profiles) } });
const FORMS = ['classic', 'ml-dsa', 'composite'];
const ca = await startWith(Object.fromEntries(FORMS.map((form) => [form, { embedScts: 'on' }])));
const { publicKey } = await generateKey('ecdsa-p256');

it.each(FORMS)(
  'gives a %s certificate the SCT of its one precertificate, whichever call fails',
  async (profile) => {
    site.precertificates.length = 0;
    const attempt = () => ca.issue({ profile, publicKey, idempotencyKey: profile });
    const { result } = await site.despiteFailures(attempt, async () => undefined);
    const { certificate } = result;

    const tbs = loggedTbs(certificate.der);
    expect(new Set(site.precertificates.map((der) => toHex(loggedTbs(der))))).toEqual(new Set([toHex(tbs)]));
    // The stand-in's SCT is the hash of what it was asked to log.
    expect([embeddedScts(certificate), isPrecertificate(certificate)]).toEqual([[sha256(tbs)], false]);
    expect(site.logged).toContain(toHex(certificate.der));
  },
);

it('embeds none unless asked', async () => {
  expect(embeddedScts((await (await startWith({})).issue({ profile: 'classic' })).certificate)).toEqual([]);
});

it('refuses them with alternative signatures, at the start or, for an adopted CA, when issuing', async () => {
  await expect(startWith({ web: { embedScts: 'on' } })).rejects.toThrow(/alternative signatures/);
  const [profile, issuer] = [
    await ca.profiles.named('classic'),
    await ca.issuers.active('hybrid', 'issuing'),
  ];
  expect(() => leafContent(profile, issuer, { publicKey, names: [dns('a.test')] }, new Date())).toThrow(
    /alternative signatures/,
  );
});
