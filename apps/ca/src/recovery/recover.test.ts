import {
  constructedTag,
  fromHex,
  readDer,
  readUnsigned,
  toHex,
  writeBitString,
  writeBoolean,
  writeElement,
  writeOctetString,
  writeOid,
  writeSequence,
  writeUnsigned,
} from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { buildUnsignedCertificate, type Certificate, randomSerial, signCertificate } from '@rootline/x509';
import { beforeEach, describe, expect, it } from 'vitest';
import { actor, down, Installation, type Replica } from '../../test/installation.ts';
import { ocspRequest, readCrl, readOcsp } from '../../test/status.ts';
import { signersOf } from '../issuers/issuer.ts';
import { rotateIssuingCa } from '../issuers/rotation.ts';
import { createResponder } from '../revocation/ocsp.ts';
import { afterRestore } from './after-restore.ts';
import { recover } from './recover.ts';

const site = await Installation.create();
// Each before those that refer to it.
const TABLES = [
  'issuers',
  'issuer_numbers',
  'certificates',
  'search_terms',
  'blocked_keys',
  'crls',
  'restores',
  'lost_revocations',
];
const script = (sql: string[]) =>
  site.database.transaction((transaction) => transaction.script(sql.join(';')));

let ca: Replica = await site.start();
const ISSUER = 'hybrid-issuing-1';
const crlOf = async (name = ISSUER) => ca.crls.get(await ca.issuers.named(name), 0);
const take = (given: Partial<Parameters<typeof recover>[1]>) =>
  recover(ca, { certificates: [], crls: [], ...given }, actor);

async function backUp(as = 'backup') {
  await script([
    `DROP SCHEMA IF EXISTS ${as} CASCADE`,
    `CREATE SCHEMA ${as}`,
    ...TABLES.map((name) => `CREATE TABLE ${as}.${name} AS TABLE ca.${name}`),
  ]);
}

async function goBackTo(backup: string) {
  await script([
    `TRUNCATE ${TABLES.map((name) => `ca.${name}`).join()} CASCADE`,
    ...TABLES.map((name) => `INSERT INTO ca.${name} TABLE ${backup}.${name}`),
  ]);
  ca = await site.start();
}

async function restore() {
  await goBackTo('backup');
  site.logged = [];
  await afterRestore(ca, { takenAt: new Date(), actor });
}

const P256_ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;

/** As valid as the original, and made without any key. */
function withNegatedS({ der, signature }: Certificate) {
  const [tbs, algorithm] = readDer(der).children;
  const [r, s] = readDer(signature).children;
  const negated = P256_ORDER - BigInt(`0x${toHex(readUnsigned(s!))}`);
  const twin = writeSequence(r!.raw, writeUnsigned(fromHex(negated.toString(16).padStart(64, '0'))));
  return writeSequence(tbs!.raw, algorithm!.raw, writeBitString(twin));
}

await backUp('fresh');
beforeEach(() => goBackTo('fresh'));

describe('a restore', () => {
  it('numbers CRLs above the lost ones, and puts new certificates in another shard', async () => {
    await backUp();
    await ca.revoke(await ca.issue());
    const lost = readCrl(await crlOf()).number;
    await restore();
    expect(readCrl(await crlOf()).number).toBeGreaterThan(lost);
    expect((await ca.issue()).certificate.crlUrls[0]).toMatch(/\/1\.crl$/);
  });

  it('logs what was signed, and never signs what was only reserved', async () => {
    const { publicKey } = await generateKey('ecdsa-p256');
    site.onLogCall = down;
    await expect(ca.issue()).rejects.toThrow('down');
    site.onEveryCall(() => undefined);
    site.whileSigning(() => backUp());
    const { certificate, serial } = await ca.issue({ publicKey, idempotencyKey: 'under-way' });
    await restore();

    expect(site.logged).toHaveLength(1);
    await expect(ca.issue({ publicKey, idempotencyKey: 'under-way' })).rejects.toMatchObject({
      code: 'CERTIFICATE_REVOKED',
    });
    expect(await take({ certificates: [certificate.der] })).toMatchObject({ certificates: 1 });
    expect(await ca.records.find(serial)).toMatchObject({ revokedAt: null, logIndex: 1 });
  });
});

describe('recovery', () => {
  it('is refused where nothing was restored', async () => {
    await expect(take({})).rejects.toMatchObject({ code: 'NOT_RESTORED' });
  });

  it('brings back revocations with their times and reasons, and blocks a compromised key', async () => {
    const [routine, compromised, worsened] = [await ca.issue(), await ca.issue(), await ca.issue()];
    await ca.revoke(worsened);
    await backUp();
    await ca.revoke(routine);
    await site.database.query(`UPDATE ca.certificates SET revoked_at = '2026-01-01Z' WHERE serial = $1`, [
      routine.serial,
    ]);
    for (const leaf of [compromised, worsened]) await ca.revoke(leaf, 'keyCompromise');
    const crl = await crlOf();
    await restore();

    expect(await take({ crls: [crl] })).toEqual({
      certificates: 0,
      revocations: 3,
      withoutCertificate: 0,
      skipped: [],
    });
    expect(readCrl(await crlOf()).reasons).toEqual(readCrl(crl).reasons);
    expect((await ca.records.find(routine.serial))?.revokedAt).toEqual(new Date('2026-01-01Z'));
    await expect(ca.issue({ publicKey: compromised.certificate.publicKey })).rejects.toMatchObject({
      code: 'KEY_COMPROMISED',
    });
    expect(await take({ crls: [crl] })).toMatchObject({ revocations: 0 });
  });

  it('keeps the revocation of a lost certificate, and joins the two when that turns up', async () => {
    await backUp();
    const leaf = await ca.issue();
    const sibling = await ca.issue({ publicKey: leaf.certificate.publicKey });
    await site.database.query('DELETE FROM ca.search_terms WHERE serial = $1', [sibling.serial]);
    await ca.revoke(leaf, 'keyCompromise');
    const crl = await crlOf();
    await restore();
    const [issuer] = leaf.intermediates;
    const status = async () =>
      readOcsp(await createResponder(ca)(ocspRequest([[issuer!, leaf.certificate.serial]])), issuer!);
    expect(await status()).toEqual(['unknown']);

    expect(await take({ crls: [crl, crl] })).toMatchObject({ revocations: 1, withoutCertificate: 1 });
    expect([readCrl(await crlOf()).reasons, await status()]).toEqual([readCrl(crl).reasons, ['revoked 1']]);

    const certificates = [leaf, sibling, leaf].map(({ certificate }) => certificate.der);
    expect(await take({ certificates })).toMatchObject({ certificates: 2 });
    expect([await ca.reasonOf(leaf), await ca.reasonOf(sibling), await status()]).toEqual([
      'keyCompromise',
      'keyCompromise',
      ['revoked 1'],
    ]);
    expect(site.logged).toContain(toHex(leaf.certificate.der));
    expect(await site.database.query('SELECT FROM ca.lost_revocations')).toEqual([]);
  });

  it('replaces an issuing CA that was revoked since, and skips what its lost successor signed', async () => {
    const leaf = await ca.issue();
    await backUp();
    const successor = await rotateIssuingCa(ca, { hierarchy: 'hybrid', actor });
    await ca.revoke({ certificate: leaf.intermediates[0]! }, 'cACompromise');
    const later = await ca.issue();
    const crls = [await crlOf(successor.name), await crlOf('hybrid-root-1')];
    await restore();

    const { skipped } = await take({
      certificates: [successor.certificate.der, later.certificate.der],
      crls,
    });
    expect(skipped).toEqual([expect.stringContaining(later.serial), expect.stringMatching(/^CRL by/)]);
    expect([(await ca.issuers.named(ISSUER)).state, await ca.reasonOf(leaf)]).toEqual([
      'revoked',
      'cACompromise',
    ]);
    expect((await ca.issue()).intermediates[0]).not.toEqual(leaf.intermediates[0]);
    expect(await ca.revoke(successor)).toBe(1);
  });

  it('takes no altered copy in place of a certificate, and none that names no CRL of ours', async () => {
    await backUp();
    const { certificate, serial } = await ca.issue({ profile: 'classic' });
    await restore();
    const issuer = await ca.issuers.named('classic-issuing-1');
    const { notBefore, notAfter, names, spki, subject } = certificate;
    const unsigned = buildUnsignedCertificate({
      ...{
        serial: randomSerial(),
        issuer: issuer.identity,
        subject: subject.der,
        notBefore,
        notAfter,
        names,
        spki,
      },
      keyUsage: ['digitalSignature'],
    });
    const certificates = [withNegatedS(certificate), await signCertificate(unsigned, signersOf(issuer))];

    expect(await take({ certificates })).toMatchObject({
      certificates: 0,
      skipped: Array(2).fill(expect.stringContaining('altered copy, or issued elsewhere')),
    });
    expect(await take({ certificates: [certificate.der] })).toMatchObject({ certificates: 1 });
    expect(toHex((await ca.records.find(serial))!.der!)).toBe(toHex(certificate.der));
  });

  it('finishes revocations that the backup caught halfway', async () => {
    const leaf = await ca.issue({ profile: 'classic' });
    const sibling = await ca.issue({ profile: 'ml-dsa', publicKey: leaf.certificate.publicKey });
    const child = await ca.issue();
    await ca.revoke(leaf, 'keyCompromise');
    await rotateIssuingCa(ca, { hierarchy: 'hybrid', actor });
    await ca.revoke({ certificate: child.intermediates[0]! }, 'cACompromise');
    const crls = [await crlOf('classic-issuing-1'), await crlOf('hybrid-root-1')];
    await site.database.query(
      'UPDATE ca.certificates SET revoked_at = NULL, revocation_reason = NULL WHERE serial = ANY($1)',
      [[sibling.serial, child.serial]],
    );
    await backUp();
    await restore();

    expect(await take({ crls })).toMatchObject({ revocations: 2 });
    expect([await ca.reasonOf(sibling), await ca.reasonOf(child)]).toEqual(['keyCompromise', 'cACompromise']);
  });

  it('gives a revocation its first time after a later one, and never softens a compromise', async () => {
    const leaves = [await ca.issue(), await ca.issue()];
    const at = new Date('2026-01-01Z');
    await backUp();
    for (const leaf of leaves) await ca.revoke(leaf, 'privilegeWithdrawn');
    await site.database.query('UPDATE ca.certificates SET revoked_at = $1 WHERE revoked_at IS NOT NULL', [
      at,
    ]);
    const crls = [await crlOf()];
    await restore();
    await ca.revoke(leaves[0]!, 'superseded');
    await ca.revoke(leaves[1]!, 'keyCompromise');

    expect(await take({ crls })).toMatchObject({ revocations: 2 });
    expect(await Promise.all(leaves.map(({ serial }) => ca.records.find(serial)))).toMatchObject([
      { revokedAt: at, revocationReason: 'privilegeWithdrawn' },
      { revokedAt: at, revocationReason: 'keyCompromise' },
    ]);
    expect(await take({ crls })).toMatchObject({ revocations: 0 });
  });

  it("refuses an offline root's revocation of a lost CA, and goes on serving that root's CRL", async () => {
    const ROOT = 'classic-root-1';
    const before = await crlOf(ROOT);
    await backUp();
    const lost = await rotateIssuingCa(ca, { hierarchy: 'classic', actor });
    await rotateIssuingCa(ca, { hierarchy: 'classic', actor });
    await ca.revoke(lost);
    const crls = [await crlOf(ROOT)];
    await site.database.query('UPDATE backup.issuers SET is_offline = true WHERE name = $1', [ROOT]);
    await restore();

    await expect(take({ crls })).rejects.toMatchObject({ code: 'ISSUER_OFFLINE' });
    expect(toHex(await crlOf(ROOT))).toBe(toHex(before));
  });

  it.each([
    ['is indirect', '2.5.29.28', '30038401ff'],
    ['is a delta CRL', '2.5.29.27', '020101'],
  ])('skips a CRL that %s, which an imported CA may have signed elsewhere', async (flaw, oid, value) => {
    await backUp();
    const leaf = await ca.issue({ profile: 'classic' });
    await ca.revoke(leaf);
    const [tbs, algorithm] = readDer(await crlOf('classic-issuing-1')).children;
    await restore();
    await take({ certificates: [leaf.certificate.der] });
    const extension = writeSequence(writeOid(oid), writeBoolean(true), writeOctetString(fromHex(value)));
    const changed = writeSequence(
      ...tbs!.children.slice(0, -1).map(({ raw }) => raw),
      writeElement(constructedTag(0), writeSequence(extension)),
    );
    const signature = await signersOf(await ca.issuers.named('classic-issuing-1')).signer.sign(changed);

    expect(
      await take({ crls: [writeSequence(changed, algorithm!.raw, writeBitString(signature))] }),
    ).toMatchObject({
      revocations: 0,
      skipped: [expect.stringContaining(`(it ${flaw})`)],
    });
    expect(await ca.reasonOf(leaf)).toBeNull();
  });

  it('believes nothing whose signatures do not all verify', async () => {
    await backUp();
    const { certificate } = await ca.issue();
    await ca.revoke({ certificate });
    const spoil = (der: Uint8Array) => der.with(-200, der.at(-200)! ^ 1);
    const given = { certificates: [spoil(certificate.der)], crls: [spoil(await crlOf())] };
    await restore();
    expect(await take(given)).toMatchObject({ certificates: 0, revocations: 0, skipped: { length: 2 } });
  });
});
