import { X509Certificate } from 'node:crypto';
import { toPem } from '@rootline/codec';
import { describe, expect, it } from 'vitest';
import { callGrpc, newRequest, outcomeOf } from '../../support/api.ts';
import { admin, newTeam, rootline, RPC, SCOPE } from './site.ts';

describe('certificates', () => {
  it('are issued in batches, in which each request stands or falls alone', async () => {
    const team = await newTeam('batch');
    const csrOf = async (name: string) => ({ csr: (await newRequest([name])).csr });
    const good = await csrOf('a.team.test');
    const items = [good, await csrOf('other.test'), { csr: 'no CSR' }, { ...good, lifetime: '1h' }];
    const first = await team.issueCertificates({ items }, { idempotencyKey: 'k'.repeat(200) });
    const outcomes = first.items.map(({ certificate, refusal }) => certificate?.serial ?? refusal!.code);
    expect(outcomes).toEqual([expect.any(String), 'NAME_FORBIDDEN', 'CSR_FILE_INVALID', expect.any(String)]);
    expect(outcomes[0]).not.toBe(outcomes[3]);
    expect(await team.getCertificate(outcomes[3]!)).toMatchObject({
      ...first.items[3]!.certificate,
      proof: expect.anything(),
      tlogProof: expect.anything(),
    });

    const again = await callGrpc(rootline, team, RPC.issueCertificates, {
      items,
      idempotencyKey: 'k'.repeat(200),
    });
    expect(
      again.items.map(({ certificate, refusal }: any) => certificate?.summary.serial ?? refusal.code),
    ).toEqual(outcomes);
    for (const length of [0, 101])
      expect(await outcomeOf(team.issueCertificates({ items: Array(length).fill(good) }))).toBe(
        'REQUEST_INVALID',
      );
  });

  it('are issued once per idempotency key, then renewed and revoked', async () => {
    const team = await newTeam('life');
    const { csr } = await newRequest(['a.team.test']);
    const request = { csr: `Pasted:\r\n${csr.replaceAll('\n', '\r\n  ')}`, lifetime: '1h' };
    const once = { idempotencyKey: 'first' };
    const first = await team.issueCertificate(request, once);
    const leaf = new X509Certificate(first.certificate);
    expect(first).toMatchObject({ owner: 'key:life', status: 'valid', form: 'hybrid' });
    expect(leaf.verify(new X509Certificate(first.chain[0]!).publicKey)).toBe(true);
    expect(Date.parse(first.notAfter) - Date.parse(first.notBefore)).toBe(3_660_000);
    expect((await team.issueCertificate(request, once)).serial).toBe(first.serial);
    expect(await outcomeOf(team.issueCertificate({ csr }, once))).toBe('IDEMPOTENCY_KEY_REUSED');
    expect((await team.getCertificate(leaf.serialNumber)).proof.index).toBe(first.proof.index);

    const same = await admin.renewCertificate(first.serial);
    const rekeyed = await team.renewCertificate(first.serial, {
      csr: (await newRequest(['a.team.test'])).csr,
    });
    expect([same.owner, rekeyed.names]).toEqual(['key:life', first.names]);
    expect(
      [same, rekeyed].map((one) => new X509Certificate(one.certificate).publicKey.equals(leaf.publicKey)),
    ).toEqual([true, false]);
    const wider = await newRequest(['a.team.test', 'b.team.test']);
    expect(await outcomeOf(team.renewCertificate(first.serial, { csr: wider.csr }))).toBe(
      'CSR_NAMES_MISMATCH',
    );

    expect(await team.revokeCertificate(first.serial, { reason: 'key-compromise' })).toMatchObject({
      revoked: 2,
      certificate: { status: 'revoked', revocationReason: 'keyCompromise' },
    });
    expect(await outcomeOf(team.renewCertificate(first.serial, { csr: wider.csr }))).toBe(
      'CERTIFICATE_REVOKED',
    );
  });

  it("stay within the caller's scope, at renewal too", async () => {
    const team = await newTeam('scoped');
    const { csr, key } = await newRequest(['a.team.test']);
    const refused = {
      NAME_FORBIDDEN: { csr: (await newRequest(['a.team.test', 'other.test'])).csr },
      NAME_INVALID: { csr: (await newRequest([])).csr },
      PROFILE_FORBIDDEN: { csr, profile: 'composite' },
      LIFETIME_FORBIDDEN: { csr, lifetime: '91d' },
      CSR_FILE_INVALID: { csr: key },
      REQUEST_INVALID: { csr, owner: 'key:admin' },
    };
    for (const [code, request] of Object.entries(refused))
      expect(await outcomeOf(team.issueCertificate(request))).toBe(code);

    const { serial } = await team.issueCertificate({ csr });
    const fewerNames = await newTeam('scoped', { ...SCOPE, names: { dns: ['b.team.test'] } });
    const fewerProfiles = await newTeam('scoped', { ...SCOPE, profiles: ['classic'] });
    expect(await outcomeOf(fewerNames.renewCertificate(serial))).toBe('NAME_FORBIDDEN');
    expect(await outcomeOf(fewerProfiles.renewCertificate(serial))).toBe('PROFILE_FORBIDDEN');
    expect((await fewerProfiles.issueCertificate({ csr })).profile).toBe('classic');
    expect((await fewerProfiles.listProfiles()).items.map(({ name }) => name)).toEqual(['classic']);
  });

  it('of one issuer cannot be seen or touched by another', async () => {
    const [ours, theirs] = [await newTeam('ours'), await newTeam('theirs')];
    const { csr } = await newRequest(['shared.team.test']);
    const { serial } = await ours.issueCertificate({ csr }, { idempotencyKey: 'same' });
    for (const name of ['getCertificate', 'renewCertificate', 'revokeCertificate'] as const) {
      expect(await outcomeOf(theirs[name](serial))).toBe('CERTIFICATE_NOT_FOUND');
      expect(await outcomeOf(callGrpc(rootline, theirs, RPC[name], { serial }))).toBe(
        'CERTIFICATE_NOT_FOUND',
      );
    }
    for (const query of [{}, { serial }, { owner: 'key:ours' }])
      expect((await theirs.searchCertificates(query)).items).toEqual([]);
    expect(await theirs.getReport()).toMatchObject({ totals: { valid: 0 }, ownerCount: 0, owners: [] });

    const copy = await theirs.issueCertificate({ csr }, { idempotencyKey: 'same' });
    expect(await outcomeOf(theirs.revokeCertificate(copy.serial, { reason: 'keyCompromise' }))).toBe(
      'KEY_SHARED',
    );
    expect((await ours.getCertificate(serial)).status).toBe('valid');
  });

  it('are paged through, counted and revoked in bulk', async () => {
    const team = await newTeam('fleet');
    const issue = async (profile: string, algorithm: any, lifetime: string) => {
      const request = await newRequest(['fleet.team.test'], algorithm);
      return { ...request, ...(await team.issueCertificate({ csr: request.csr, profile, lifetime })) };
    };
    const all = [
      await issue('classic', 'ml-dsa-65', '1d'),
      await issue('hybrid', 'ecdsa-p256', '40d'),
      await issue('ml-dsa', 'ml-dsa-65', '50d'),
      await issue('hybrid', 'ed25519', '60d'),
    ];
    const found = await Array.fromAsync(
      admin.certificates({ owner: 'key:fleet', order: 'soonest', limit: 3 }),
    );
    expect(found.map(({ serial }) => serial)).toEqual(all.map(({ serial }) => serial));

    const counts = {
      valid: 4,
      expiring: 2,
      levels: { classical: 1, hybrid: 2, 'post-quantum': 1 },
      forms: { classic: 1, hybrid: 2, 'ml-dsa': 1 },
      keyAlgorithms: { 'ml-dsa-65': 2, 'ecdsa-p256': 1, ed25519: 1 },
    };
    expect(await team.getReport({ within: '45d' })).toMatchObject({
      totals: counts,
      owners: [{ owner: 'key:fleet', ...counts }],
    });
    const { owners, ownerCount, totals } = await admin.getReport({ limit: 1 });
    expect([owners.length, ownerCount > 1, totals.valid > owners[0]!.valid]).toEqual([1, true, true]);

    const chain = all[1]!.certificate + all[1]!.chain[0];
    for (const key of [chain, all[1]!.key])
      expect(await outcomeOf(admin.revokeInBulk({ key }))).toBe('KEY_FILE_INVALID');
    expect(await outcomeOf(admin.revokeInBulk({ owner: 'key:fleet', issuer: all[0]!.issuer }))).toBe(
      'REQUEST_INVALID',
    );
    for (const key of [all[0]!.csr, all[1]!.certificate, toPem('PUBLIC KEY', all[3]!.signer.publicKey.spki)])
      expect(await admin.revokeInBulk({ key })).toEqual({ revoked: 1 });
    expect(await admin.revokeInBulk({ issuer: all[2]!.issuer })).toEqual({ revoked: 1 });
    await issue('hybrid', 'ecdsa-p256', '1d');
    expect(await admin.revokeInBulk({ owner: 'key:fleet' })).toEqual({ revoked: 1 });
  });
});

it('describes both signatures of a certificate, and counts it for today', async () => {
  const count = async () =>
    (await admin.getIssuanceHistory({ days: 2 })).days.reduce(
      (sum, { forms }) => sum + (forms.hybrid ?? 0),
      0,
    );
  const before = await count();
  const { serial, certificate } = await admin.issueCertificate({
    csr: (await newRequest(['d.team.test'])).csr,
  });
  const { chain } = await admin.describeCertificate(serial);
  expect(chain.map(({ isCa }) => isCa)).toEqual([false, true, true]);
  expect(chain[0]!.signatures).toMatchObject([
    { algorithm: 'ecdsa-sha256' },
    { kind: 'alternative', algorithm: 'ml-dsa-65', bytes: 3309 },
  ]);
  for (const { value } of chain[0]!.signatures)
    expect(new X509Certificate(certificate).raw.includes(Buffer.from(value, 'base64'))).toBe(true);
  expect((await admin.describeCertificate(chain[2]!.serial)).chain).toEqual([chain[2]]);
  expect(await outcomeOf((await newTeam('nosy')).describeCertificate(serial))).toBe('CERTIFICATE_NOT_FOUND');
  expect(await count()).toBe(before + 1);
});
