import { toHex, toPem, utf8 } from '@rootline/codec';
import { generateKey, readPrivateKeys } from '@rootline/hybrid';
import { type Certificate, parseCertificate, parseRequest, verifyPath } from '@rootline/x509';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { directoryBoundCa, foreignCa, type ForeignCa } from '../../test/foreign-ca.ts';
import { actor, dns, down, Installation, type Replica, up } from '../../test/installation.ts';
import { ocspRequest, readCrl, readOcsp } from '../../test/status.ts';
import { createResponder } from '../revocation/ocsp.ts';
import { revokeInBulk } from '../revocation/bulk.ts';
import { completeIssuingCa, importCa, requestIssuingCa } from './adoption.ts';
import { type Form, FORM_NAMES } from './forms.ts';
import { bringRootOnline, exportRootKeys, takeRootOffline } from './offline.ts';
import { rollRootOver, rotateIssuingCa } from './rotation.ts';

const site = await Installation.create();
let ca: Replica;
let other: Replica;
beforeEach(async () => {
  await site.reset();
  [ca, other] = [await site.start(), await site.start()];
});

const CLASSIC = { hierarchy: 'classic', actor };
const CORP = { hierarchy: 'corp', actor };
const DAY_MS = 86_400_000;
const passphrase = 'correct horse battery';
const only = (...names: string[]) => ({ permitted: names.map(dns), excluded: [] });
const refuses = (attempt: Promise<unknown>, code: string) => expect(attempt).rejects.toMatchObject({ code });
const acts = () => site.eventCount('rootline.administration');

/** Issues on the replica that did not make the change, and gives the path to the root. */
async function pathTo({ certificate }: { certificate: Certificate }, profile: string) {
  await other.issuers.reload();
  const { path } = verifyPath({ ...(await other.issue({ profile })), roots: [certificate], at: new Date() });
  expect(site.logged).toEqual(expect.arrayContaining(path.slice(0, -1).map(({ der }) => toHex(der))));
  return path;
}

describe('a rotation', () => {
  it('moves issuance on, while the old CA answers for its certificates and their retries', async () => {
    const order = {
      profile: 'classic',
      idempotencyKey: 'early',
      publicKey: (await generateKey('ed25519')).publicKey,
    };
    const early = await ca.issue(order);
    const next = await rotateIssuingCa(ca, CLASSIC);
    expect([next.name, await acts()]).toEqual(['classic-issuing-2', 1]);
    expect((await pathTo(next.parent!, 'classic'))[1]!.der).toEqual(next.certificate.der);

    const old = await ca.issuers.named('classic-issuing-1');
    const retried = await other.issue(order);
    expect([retried.serial, retried.intermediates[0]!.der]).toEqual([early.serial, old.certificate.der]);
    await ca.revoke(early);
    const request = ocspRequest([[old.certificate, early.certificate.serial]]);
    expect(readOcsp(await createResponder(other)(request), old.certificate)).toEqual(['revoked 4']);
    expect(readCrl(await other.crls.get(old, 0)).reasons).toEqual({ [early.serial]: 4 });
  });

  it('keeps name constraints, also through a rollover, until they are lifted', async () => {
    const outside = { profile: 'classic', names: [dns('other.test')] };
    await rotateIssuingCa(ca, { ...CLASSIC, constraints: only('Example.test') });
    await rotateIssuingCa(ca, CLASSIC);
    const root = await rollRootOver(ca, CLASSIC);
    expect((await pathTo(root, 'classic'))[1]!.nameConstraints).toEqual(only('example.test'));
    await refuses(ca.issue(outside), 'NAME_CONSTRAINT_VIOLATED');
    const { refusals } = await ca.acme.checkOrder({ order: { ...outside, account: { id: 'a' } } });
    expect(refusals).toMatchObject([{ code: 'NAME_CONSTRAINT_VIOLATED' }]);
    await rotateIssuingCa(ca, { ...CLASSIC, constraints: only() });
    expect((await ca.issue(outside)).intermediates[0]!.nameConstraints).toBeUndefined();
  });

  it('is refused before any key is made', async () => {
    const keys = site.signing.keys.size;
    await refuses(rotateIssuingCa(ca, { hierarchy: 'internal', actor }), 'ISSUER_NOT_FOUND');
    await refuses(rollRootOver(ca, { hierarchy: 'internal', actor }), 'ISSUER_NOT_FOUND');
    await refuses(rotateIssuingCa(ca, CORP), 'ISSUER_NOT_FOUND');
    await refuses(rotateIssuingCa(ca, { ...CLASSIC, constraints: only('*.test') }), 'NAME_INVALID');
    await refuses(
      rotateIssuingCa(ca, { hierarchy: 'hybrid', actor, constraints: only('example.test') }),
      'NAME_CONSTRAINT_VIOLATED',
    );
    expect(site.signing.keys.size).toBe(keys);
  });
});

describe.each([
  ['rotating', rotateIssuingCa],
  ['rolling over', rollRootOver],
])('%s', (_, change) => {
  it('changes nothing when any call fails, and works when repeated', async () => {
    const root = await ca.issuers.named('classic-root-1');
    const { result, failures } = await site.despiteFailures(
      () => change(ca, CLASSIC),
      async () => expect([(await other.issuers.reload()).length, await acts()]).toEqual([10, 0]),
    );
    expect(failures).toBeGreaterThan(3);
    expect(await pathTo(root, 'classic')).toHaveLength(result.parent ? 3 : 4);

    // What a failed attempt's root signed must not pass for this one's.
    const { certificate, name } = await ca.issuers.active('classic', 'root');
    const recorded = await site.database.query<any>(
      'SELECT der FROM ca.certificates WHERE issuer = $1 AND der IS NOT NULL',
      [name],
    );
    for (const { der } of recorded) expect(parseCertificate(der).issuer.text).toBe(certificate.subject.text);
  });

  it('does not undo the constraints that another replica set meanwhile', async () => {
    site.whileSigning(() => rotateIssuingCa(other, { ...CLASSIC, constraints: only('example.test') }));
    await refuses(change(ca, CLASSIC), 'ISSUER_CHANGED');
    await ca.issuers.reload();
    expect((await ca.issue({ profile: 'classic' })).intermediates[0]!.nameConstraints).toEqual(
      only('example.test'),
    );
  });
});

describe('a rollover', () => {
  it('gives chains that reach the new root and every old one, in each form', async () => {
    for (const hierarchy of FORM_NAMES) {
      const first = await ca.issuers.active(hierarchy, 'root');
      const roots = [
        first,
        await rollRootOver(ca, { hierarchy, actor }),
        await rollRootOver(ca, { hierarchy, actor }),
      ];
      for (const [age, root] of roots.toReversed().entries())
        expect(await pathTo(root, hierarchy)).toHaveLength(3 + age);
    }
  });

  it('leaves root.pem alone, and keeps the cross-certificate that leads to it', async () => {
    const get = await ca.serve();
    const before = await (await get('/root.pem')).text();
    const root = await rollRootOver(ca, { hierarchy: 'hybrid', actor });
    expect(await (await get('/root.pem')).text()).toBe(before);
    expect(await (await get('/roots.pem')).text()).toContain(toPem('CERTIFICATE', root.certificate.der));
    await refuses(ca.revoke(root.cross!), 'ISSUER_IN_USE');
  });

  it('is cut off from the old root by revoking the cross-certificate', async () => {
    const cross = (await rollRootOver(ca, CLASSIC)).cross!;
    await ca.revoke(cross);
    expect((await ca.issue({ profile: 'classic' })).intermediates).toHaveLength(1);
    expect(readCrl(await other.crls.get(cross.issuer, 0)).reasons).toEqual({
      [toHex(cross.certificate.serial)]: 4,
    });
  });
});

describe('a CSR for an external CA', () => {
  async function answered(root: ForeignCa, form: Form = 'classic', change = {}) {
    const { publicKey, subject } = parseRequest((await requestIssuingCa(ca, { ...CORP, form })).csr);
    const { certificate } = await foreignCa(root, { spki: publicKey.spki, subject: subject.der, ...change });
    return { ...CORP, certificates: [root.certificate, certificate] };
  }

  it('issues once it is completed, within the names and the lifetime of the whole chain', async () => {
    const root = await foreignCa(undefined, { ca: { nameConstraints: only('example.test') } });
    const answer = await answered(root);
    await refuses(ca.issue({ profile: 'corp' }), 'PROFILE_UNKNOWN');
    const { result, failures } = await site.despiteFailures(
      () => completeIssuingCa(ca, answer),
      () => refuses(ca.issue({ profile: 'corp' }), 'PROFILE_UNKNOWN'),
    );
    expect([failures, result.name, (await completeIssuingCa(other, answer)).name]).toEqual([
      3,
      'corp-issuing-1',
      'corp-issuing-1',
    ]);
    expect((await pathTo(root, 'corp'))[0]!.notAfter).toEqual(root.certificate.notAfter);
    await refuses(ca.issue({ profile: 'corp', names: [dns('other.test')] }), 'NAME_CONSTRAINT_VIOLATED');
    await refuses(rotateIssuingCa(ca, CORP), 'ISSUER_NOT_FOUND');
    await refuses(ca.crls.get(result.parent!, 0), 'NOT_FOUND');
  });

  it('leaves the present CA issuing while the next one waits', async () => {
    const root = await foreignCa();
    const first = await completeIssuingCa(ca, await answered(root));
    const answer = await answered(root);
    expect((await pathTo(root, 'corp'))[1]!.der).toEqual(first.certificate.der);
    const second = await completeIssuingCa(ca, answer);
    expect((await pathTo(root, 'corp'))[1]!.der).toEqual(second.certificate.der);
  });

  it('is not completed by an unfit answer', async () => {
    const root = await foreignCa();
    const complete = async (answer: ReturnType<typeof answered>) => completeIssuingCa(ca, await answer);
    await refuses(
      complete(answered(root, 'classic', { ca: undefined, keyUsage: ['digitalSignature'] })),
      'ISSUER_UNUSABLE',
    );
    await refuses(complete(answered(root, 'classic', { keyUsage: ['keyCertSign'] })), 'ISSUER_UNUSABLE');
    await refuses(
      complete(answered(await foreignCa(undefined, { ca: { pathLength: 0 } }))),
      'ISSUER_UNUSABLE',
    );
    await refuses(complete(answered(root, 'hybrid')), 'ISSUER_UNUSABLE');
    await refuses(
      complete(answered(root, 'classic', { spki: (await generateKey('ecdsa-p256')).publicKey.spki })),
      'KEY_MISMATCH',
    );
    const { certificates } = await answered(root);
    await refuses(completeIssuingCa(ca, { ...CORP, certificates: certificates.slice(1) }), 'ISSUER_UNUSABLE');
    for (const hierarchy of ['hybrid', 'internal', 'Corp']) {
      await refuses(requestIssuingCa(ca, { hierarchy, actor, form: 'classic' }), 'REQUEST_INVALID');
      await refuses(completeIssuingCa(ca, { hierarchy, actor, certificates }), 'REQUEST_INVALID');
    }
  });
});

describe('an import', () => {
  const given = (own: ForeignCa, ...above: ForeignCa[]) => ({
    ...CORP,
    certificates: [own, ...above].map(({ certificate }) => certificate),
    keys: [own.key],
  });

  it('of an issuing CA issues with its key, and can be repeated', async () => {
    const root = await foreignCa();
    const own = await foreignCa(root, {}, 'rsa');
    const { name } = await importCa(ca, given(own, root));
    expect([(await importCa(other, given(own, root))).name, await acts()]).toEqual([name, 1]);
    expect((await pathTo(root, 'corp'))[1]!.der).toEqual(own.certificate.der);
  });

  it('of a root survives any failed call, and leaves no copy of the key once it is offline', async () => {
    const root = await foreignCa();
    const { result, failures } = await site.despiteFailures(
      () => importCa(ca, given(root)),
      () => refuses(ca.issue({ profile: 'corp' }), 'PROFILE_UNKNOWN'),
    );
    expect(failures).toBeGreaterThan(3);
    await exportRootKeys(ca, { name: result.name, actor, passphrase });
    await takeRootOffline(ca, { name: result.name, actor });
    expect(await pathTo(root, 'corp')).toHaveLength(3);
    for (const [name, key] of site.signing.keys) {
      expect(site.signing.destroyed.has(name)).toBe(
        toHex((await key).publicKey.spki) === toHex(root.certificate.spki),
      );
    }
    const visible = JSON.stringify([
      ca.logLines,
      await site.database.query('SELECT event::text FROM ca.outbox event'),
    ]);
    expect(visible).not.toContain(toHex(root.key.exportPkcs8()).slice(70, 130));
  });

  it('is refused with a wrong, known or compromised key', async () => {
    const [root, leaked] = [await foreignCa(), await foreignCa()];
    await refuses(importCa(ca, { ...given(root), keys: [leaked.key] }), 'KEY_MISMATCH');
    await refuses(importCa(ca, { ...given(root), hierarchy: 'classic' }), 'REQUEST_INVALID');
    await importCa(ca, given(root));
    await refuses(importCa(ca, { ...given(root), hierarchy: 'twin' }), 'KEY_EXISTS');
    await revokeInBulk(ca, { key: leaked.key.publicKey }, { reason: 'keyCompromise', actor });
    await refuses(importCa(ca, given(leaked)), 'KEY_COMPROMISED');
  });

  it('issues under the profile of its name also if that has rules, unless it names another issuer', async () => {
    await importCa(ca, given(await foreignCa()));
    const issuerUnder = async (corp: object) => {
      const replica = await site.start({ settings: { profiles: JSON.stringify({ corp }) } });
      const listed = (await replica.profiles.all()).find(({ name }) => name === 'corp');
      const { serial } = await replica.issue({ profile: 'corp' });
      return [listed?.hierarchy, (await replica.records.find(serial))?.issuer];
    };
    expect(await issuerUnder({ allow: { dns: ['*.example.test'] } })).toEqual(['corp', 'corp-issuing-1']);
    expect(await issuerUnder({ issuer: 'classic' })).toEqual(['classic', 'classic-issuing-1']);
  });

  it('signs no subject that its directory constraints exclude', async () => {
    await refuses(importCa(ca, given(await directoryBoundCa(1))), 'NAME_CONSTRAINT_VIOLATED');
    await importCa(ca, given(await directoryBoundCa(0)));
    await refuses(ca.issue({ profile: 'corp' }), 'NAME_CONSTRAINT_VIOLATED');
  });

  it('of a restricted root cannot be rolled over', async () => {
    for (const restriction of [{ pathLength: 1 }, { nameConstraints: only('example.test') }]) {
      const root = await foreignCa(undefined, { ca: restriction });
      await importCa(ca, given(root));
      await refuses(rollRootOver(ca, CORP), 'ISSUER_UNUSABLE');
      expect(await pathTo(root, 'corp')).toHaveLength(3);
    }
  });
});

describe('an offline root', () => {
  const ROOT = { name: 'hybrid-root-1', actor };
  const HYBRID = { hierarchy: 'hybrid', actor };
  const exportKeys = () => exportRootKeys(ca, { ...ROOT, passphrase });
  async function crlDays() {
    await other.issuers.reload();
    const { crl } = readCrl(await other.crls.get(await other.issuers.named(ROOT.name), 0));
    return Math.round((+crl.nextUpdate! - +crl.thisUpdate) / DAY_MS);
  }

  it('signs nothing until its file brings it back, whichever call fails', async () => {
    const old = await ca.issuers.named('hybrid-issuing-1');
    await rotateIssuingCa(ca, HYBRID);
    const file = (await exportKeys()).map((der) => toPem('ENCRYPTED PRIVATE KEY', der)).join('');
    const { result: root, failures } = await site.despiteFailures(
      () => takeRootOffline(ca, ROOT),
      () => ca.issue(),
    );
    // Once it is marked as offline, a repeat makes fewer calls.
    expect(failures).toBeGreaterThan(1);
    expect([...site.signing.destroyed]).toEqual(root.keyNames);
    expect([await crlDays(), (await pathTo(root, 'hybrid')).length]).toEqual([365, 3]);
    for (const attempt of [
      () => rotateIssuingCa(other, HYBRID),
      () => rollRootOver(other, HYBRID),
      () => other.revoke(old),
      exportKeys,
    ]) {
      await refuses(attempt(), 'ISSUER_OFFLINE');
    }

    const keys = await readPrivateKeys(utf8(file), passphrase);
    await refuses(bringRootOnline(other, { ...ROOT, keys: keys.slice(0, 1) }), 'KEY_MISMATCH');
    await site.despiteFailures(
      () => bringRootOnline(other, { ...ROOT, keys: keys.toReversed() }),
      () => refuses(rotateIssuingCa(ca, HYBRID), 'ISSUER_OFFLINE'),
    );
    expect((await rotateIssuingCa(ca, HYBRID)).name).toBe('hybrid-issuing-3');
  });

  it('must be a public root whose keys were exported', async () => {
    site.onEveryCall(down);
    await refuses(exportKeys(), 'UNAVAILABLE');
    site.onEveryCall(up);
    await refuses(takeRootOffline(ca, ROOT), 'ISSUER_NOT_EXPORTED');
    await refuses(exportRootKeys(ca, { name: 'hybrid-issuing-1', actor, passphrase }), 'ISSUER_UNUSABLE');
    await refuses(exportRootKeys(ca, { name: 'internal-root-1', actor, passphrase }), 'ISSUER_NOT_FOUND');
    expect([site.signing.destroyed.size, await acts()]).toEqual([0, 1]);
  });

  it('stays online if its last CRL missed a revocation', async () => {
    const old = await ca.issuers.named('hybrid-issuing-1');
    await rotateIssuingCa(ca, HYBRID);
    await exportKeys();
    site.whileSigning(() => other.revoke(old));
    await refuses(takeRootOffline(ca, ROOT), 'ISSUER_CHANGED');
    const root = await takeRootOffline(ca, ROOT);
    expect(readCrl(await ca.crls.get(root, 0)).reasons).toEqual({ [toHex(old.certificate.serial)]: 4 });
  });

  it("keeps its long CRL against another replica's short one, and serves it until it expires", async () => {
    const root = await other.issuers.named(ROOT.name);
    site.whileSigning(() => ca.crls.rebuild(root, 0, 365 * DAY_MS));
    expect(await crlDays()).toBe(365);

    await exportKeys();
    await takeRootOffline(ca, ROOT);
    vi.setSystemTime(Date.now() + 364 * DAY_MS);
    expect(await crlDays()).toBe(365);
    vi.setSystemTime(Date.now() + 2 * DAY_MS);
    await refuses(crlDays(), 'UNAVAILABLE');
  });
});
