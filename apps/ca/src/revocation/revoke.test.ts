import { readSpki, writeSpki } from '@rootline/crypto';
import { generateKey, importPublicKey } from '@rootline/hybrid';
import { createRequest, parseCertificate } from '@rootline/x509';
import { describe, expect, it, vi } from 'vitest';
import { actor, down, Installation, up } from '../../test/installation.ts';
import { ocspRequest, readCrl, readOcsp } from '../../test/status.ts';
import { rotateIssuingCa } from '../issuers/rotation.ts';
import { createResponder } from './ocsp.ts';
import { revokeInBulk } from './bulk.ts';
import { toReason } from './reasons.ts';

const site = await Installation.create();
const [ca, other] = [await site.start(), await site.start()];
const newKey = async (algorithm: Parameters<typeof generateKey>[0] = 'ecdsa-p256') =>
  (await generateKey(algorithm)).publicKey;
const COMPROMISE = { reason: 'keyCompromise', actor } as const;
const ROUTINE = { reason: 'superseded', actor } as const;

it('reads a reason however it is written, and knows no hold', () => {
  expect(['', 'KEY_COMPROMISE', 'ca-compromise'].map(toReason)).toEqual([
    'unspecified',
    'keyCompromise',
    'cACompromise',
  ]);
  expect(() => toReason('certificateHold')).toThrow(expect.objectContaining({ code: 'REASON_UNKNOWN' }));
});

describe('by serial', () => {
  it('happens once among racing replicas, and leaves the key usable', async () => {
    const leaf = await ca.issue();
    const events = await site.eventCount();
    const counts = await Promise.all([ca, other, ca, other].map((replica) => replica.revoke(leaf)));
    expect([counts.sort(), await site.eventCount()]).toEqual([[0, 0, 0, 1], events + 1]);
    expect(await ca.reasonOf(await ca.issue({ publicKey: leaf.certificate.publicKey }))).toBeNull();
  });

  it('keeps its time, and changes its reason only to keyCompromise', async () => {
    const leaf = await ca.issue();
    await ca.revoke(leaf);
    const { revokedAt } = (await ca.records.find(leaf.serial))!;
    vi.setSystemTime(Date.now() + 5000);
    expect(await ca.revoke(leaf, 'unspecified')).toBe(0);
    expect(await ca.revoke(leaf, 'keyCompromise')).toBe(1);
    expect(await ca.revoke(leaf)).toBe(0);
    expect(await ca.records.find(leaf.serial)).toMatchObject({
      revokedAt,
      revocationReason: 'keyCompromise',
    });
  });

  it('is not undone by repeating the request for the certificate', async () => {
    const order = { idempotencyKey: 'repeated', publicKey: await newKey() };
    await ca.revoke(await ca.issue(order));
    await expect(ca.issue(order)).rejects.toMatchObject({ code: 'CERTIFICATE_REVOKED' });
  });
});

describe('a compromised key', () => {
  async function compositeAndHalves() {
    const whole = await newKey('mldsa65-ecdsa-p256');
    const { key } = readSpki(whole.spki);
    return [
      whole,
      importPublicKey(writeSpki('ml-dsa-65', key.subarray(0, 1952))),
      importPublicKey(writeSpki('ecdsa-p256', key.subarray(1952))),
    ] as const;
  }

  it('takes the certificates of its halves with it, and none is certified again', async () => {
    const keys = await compositeAndHalves();
    const leaves = await Promise.all(keys.map((publicKey) => ca.issue({ publicKey })));
    expect(await ca.revoke(leaves[0]!, 'keyCompromise')).toBe(3);
    for (const order of [...keys.map((publicKey) => ({ publicKey })), { altPublicKey: keys[1] }]) {
      await expect(other.issue({ ...order, profile: 'classic' })).rejects.toMatchObject({
        code: 'KEY_COMPROMISED',
      });
    }
  });

  it.each([1, 2] as const)('that is half %i of a composite ends the whole', async (half) => {
    const keys = await compositeAndHalves();
    const leaf = await ca.issue({ publicKey: keys[0] });
    expect(await revokeInBulk(ca, { key: keys[half] }, COMPROMISE)).toBe(1);
    expect(await ca.reasonOf(leaf)).toBe('keyCompromise');
    await expect(ca.issue({ publicKey: keys[0] })).rejects.toMatchObject({ code: 'KEY_COMPROMISED' });
  });

  it('is not announced unless it is blocked', async () => {
    const leaf = await ca.issue();
    vi.spyOn(ca.blockedKeys, 'add').mockImplementation(down);
    await expect(ca.revoke(leaf, 'keyCompromise')).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    expect(await ca.reasonOf(leaf)).toBeNull();
  });

  it('is not certified by the retry of an earlier request', async () => {
    const order = { idempotencyKey: 'interrupted', publicKey: await newKey() };
    site.onEveryCall(down);
    await expect(ca.issue(order)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    site.onEveryCall(up);
    await revokeInBulk(other, { key: order.publicKey }, COMPROMISE);
    await expect(ca.issue(order)).rejects.toMatchObject({ code: 'KEY_COMPROMISED' });
  });

  it('ends a certificate that is being signed', async () => {
    const publicKey = await newKey();
    site.whileSigning(() => revokeInBulk(other, { key: publicKey }, COMPROMISE));
    const events = await site.eventCount();
    await expect(ca.issue({ publicKey, owner: 'cut-off' })).rejects.toMatchObject({
      code: 'KEY_COMPROMISED',
    });
    const [record] = await site.database.query<any>(`SELECT * FROM ca.certificates WHERE owner = 'cut-off'`);
    expect([record.der, record.revocation_reason, await site.eventCount()]).toEqual([
      null,
      'keyCompromise',
      events,
    ]);
    const crl = await ca.crls.get(await ca.issuers.named(record.issuer), record.crl_shard);
    expect(readCrl(crl).reasons).not.toHaveProperty(record.serial);
  });

  it('has no live certificate after racing with many requests', async () => {
    const publicKey = await newKey();
    const first = await ca.issue({ publicKey, owner: 'racer' });
    const racing = Array.from({ length: 4 }, async () => {
      for (;;) await other.issue({ publicKey, owner: 'racer' });
    }).map((loop) => loop.catch(({ code }) => code));
    await ca.revoke(first, 'keyCompromise');
    expect(await Promise.all(racing)).toEqual(racing.map(() => 'KEY_COMPROMISED'));
    expect(
      await site.database.query(
        `SELECT FROM ca.certificates WHERE owner = 'racer' AND der IS NOT NULL AND revoked_at IS NULL`,
      ),
    ).toEqual([]);
  });
});

describe('in bulk', () => {
  it("takes one owner's certificates, over several transactions", async () => {
    const [theirs, spared] = [await ca.issue({ owner: 'leaver' }), await ca.issue({ owner: 'leaver-2' })];
    await site.database.query(
      `WITH copies AS (
         INSERT INTO ca.certificates (serial, issuer, kind, requester, idempotency_key, request_hash, profile, owner, names, form, key_algorithm, not_before, not_after, crl_shard, der)
         SELECT to_hex(n), issuer, kind, requester, n, request_hash, profile, owner, names, form, key_algorithm, not_before, not_after, crl_shard, ''
         FROM ca.certificates, generate_series(4096, 5295) n WHERE serial = $1 RETURNING not_after, serial
       ) INSERT INTO ca.search_terms SELECT 'owner:leaver', * FROM copies`,
      [theirs.serial],
    );
    expect(await revokeInBulk(ca, { owner: 'leaver' }, ROUTINE)).toBe(1201);
    expect(await revokeInBulk(ca, { owner: 'leaver' }, ROUTINE)).toBe(0);
    expect([await ca.reasonOf(theirs), await ca.reasonOf(spared)]).toEqual(['superseded', null]);
  });

  it("takes one issuer's leaves, but not Rootline's own HTTPS certificate", async () => {
    const csr = await createRequest({ signer: await generateKey('ecdsa-p256') });
    const { issued } = await ca.gateway.issueServerCertificate({ idempotencyKey: 'own', csr });
    const own = { certificate: parseCertificate(issued!.certificate) };
    const leaves = [await ca.issue(), await ca.issue({ profile: 'classic' }), own];
    await revokeInBulk(ca, { issuer: 'hybrid-issuing-1' }, ROUTINE);
    expect(await Promise.all(leaves.map(ca.reasonOf))).toEqual(['superseded', null, null]);
    expect(await revokeInBulk(ca, { key: own.certificate.publicKey }, ROUTINE)).toBe(1);
    expect(await revokeInBulk(ca, { issuer: 'hybrid-root-1' }, ROUTINE)).toBe(0);
  });

  it.each([
    ['REQUEST_INVALID', { owner: 'team' }, COMPROMISE],
    ['REQUEST_INVALID', { owner: '' }, ROUTINE],
    ['ISSUER_NOT_FOUND', { issuer: 'internal-issuing-1' }, ROUTINE],
  ])('answers %s to %j', async (code, selector, revocation) => {
    await expect(revokeInBulk(ca, selector, revocation)).rejects.toMatchObject({ code });
  });

  it('does not pretend to deal with the key of a CA', async () => {
    const key = (await ca.issuers.named('hybrid-issuing-1')).certificate.altPublicKey!;
    await expect(revokeInBulk(ca, { key }, COMPROMISE)).rejects.toMatchObject({ code: 'ISSUER_IN_USE' });
  });
});

describe('of a CA', () => {
  it.each([
    ['hybrid-root-1', 'ISSUER_UNUSABLE'],
    ['hybrid-issuing-1', 'ISSUER_IN_USE'],
  ])('is refused for %s with %s', async (name, code) => {
    await expect(ca.revoke(await ca.issuers.named(name))).rejects.toMatchObject({ code });
  });

  it("shows in its root's CRL, ends its leaves and blocks its key", async () => {
    const leaf = await ca.issue({ profile: 'ml-dsa' });
    const old = await ca.issuers.named('ml-dsa-issuing-1');
    await rotateIssuingCa(ca, { hierarchy: 'ml-dsa', actor });
    expect(await ca.revoke(old, 'cACompromise')).toBe(2);

    expect(Object.values(readCrl(await other.crls.get(old.parent!, 0)).reasons)).toEqual([2]);
    expect(readCrl(await other.crls.get(old, 0)).reasons).toEqual({ [leaf.serial]: 2 });
    await expect(ca.issue({ publicKey: old.certificate.publicKey })).rejects.toMatchObject({
      code: 'KEY_COMPROMISED',
    });
  });

  it('stops it issuing and vouching, also on a replica that has not noticed', async () => {
    const leaf = await ca.issue({ profile: 'composite' });
    const before = await other.issuers.reload();
    vi.spyOn(other.issuers, 'all').mockResolvedValue(before);
    const old = await ca.issuers.named('composite-issuing-1');
    await rotateIssuingCa(ca, { hierarchy: 'composite', actor });
    // The revocation is cut short before it gets to the leaves.
    const after = await ca.issuers.all();
    vi.spyOn(ca.issuers, 'reload').mockResolvedValueOnce(after).mockImplementation(down);
    vi.spyOn(ca.issuers, 'named').mockResolvedValue(old.parent!);
    await expect(ca.revoke({ certificate: old.certificate })).rejects.toMatchObject({ code: 'UNAVAILABLE' });

    await expect(other.issue({ profile: 'composite' })).rejects.toMatchObject({
      code: 'CERTIFICATE_REVOKED',
    });
    const request = ocspRequest([[old.certificate, leaf.certificate.serial]]);
    expect(readOcsp(await createResponder(other)(request), old.certificate)).toEqual(['unknown']);
    vi.restoreAllMocks();
    await ca.revoke(old);
    expect(readOcsp(await createResponder(other)(request), old.certificate)).toEqual(['revoked 4']);
  });
});
