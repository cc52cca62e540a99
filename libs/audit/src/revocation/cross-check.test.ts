import { fromBase64, toHex } from '@rootline/codec';
import { assertCrlIssuedBy, parseCrl, randomSerial } from '@rootline/x509';
import { describe, expect, it } from 'vitest';
import { provedEntry } from '../../test/evidence.ts';
import { createCa, MINUTE } from '../../test/fake-ca.ts';
import { FakeLog, issuing, root } from '../../test/fake-log.ts';

type Serial = { serial: Uint8Array };

async function list(
  log: FakeLog,
  { serial }: Serial,
  { at = log.now, reason = 'superseded', ca = issuing } = {},
) {
  log.files.set(
    ca.crlPath,
    await ca.crl(log.now, [{ serial, revokedAt: new Date(at - MINUTE), reason: reason as any }]),
  );
}

function announce(log: FakeLog, { serial }: Serial, reason = 'superseded', change = {}) {
  log.addEvent('CertificateRevoked', { serial: toHex(serial), issuer: issuing.name, reason }, change);
  return log.publish();
}

async function withLeaf(change = {}) {
  const log = await FakeLog.create();
  const leaf = await log.issue(change);
  return { log: await log.publish(), leaf };
}

function later(log: FakeLog, minutes = 11) {
  log.now += minutes * MINUTE;
  return log.publish();
}

describe('a serial on a CRL', () => {
  it('is sound with its certificate and its event, also when an earlier run read them', async () => {
    const { log, leaf } = await withLeaf();
    await log.audit();
    await list(log, leaf);
    await announce(log, leaf);
    expect(await log.audit()).toMatchObject({ crls: 2, revocations: 1 });
    expect(await (await later(log)).verdict({ graceMs: 0 })).toBe('sound');
  });

  it('that was never logged is misbehaviour once the grace is over', async () => {
    const log = await FakeLog.create();
    const serial = randomSerial();
    await list(log, { serial });
    expect(await log.verdict({ isNew: true })).toBe('AUDIT_PENDING');
    const evidence = await (await later(log)).evidence({ isNew: true });
    expect(evidence).toMatchObject({ kind: 'certificate-unlogged', basis: 'absence' });
    const crl = parseCrl(fromBase64(evidence.files[issuing.crlPath]));
    assertCrlIssuedBy(crl, issuing.certificate);
    expect(toHex(crl.entries[0]!.serial)).toBe(toHex(serial));
  });

  it("must be that issuer's", async () => {
    const { log, leaf } = await withLeaf();
    await list(log, leaf, { ca: root });
    expect(await log.verdict({ graceMs: 0 })).toBe('certificate-unlogged');
  });

  it('is found on the CRL of a CA or a shard that no logged certificate names', async () => {
    const log = await FakeLog.create();
    const idle = await createCa('hybrid-issuing-2', root);
    await list(log, { serial: randomSerial() }, { ca: idle });
    expect(await log.verdict({ graceMs: 0 })).toBe('crl-invalid');
    log.add(idle.certificate, root.chain);
    expect(await (await log.publish()).verdict({ graceMs: 0 })).toBe('certificate-unlogged');

    log.files.delete(idle.crlPath);
    const path = 'crl/hybrid-issuing-1/1.crl';
    const entry = {
      serial: randomSerial(),
      revokedAt: new Date(log.now - MINUTE),
      reason: 'superseded',
    } as const;
    log.files.set(path, await issuing.crl(log.now, [entry], { url: `http://ca.test/${path}` }));
    expect(await log.verdict({ graceMs: 0 })).toBe('certificate-unlogged');
  });

  it('needs an event from the CA itself, with its reason', async () => {
    const { log, leaf } = await withLeaf();
    await list(log, leaf, { reason: 'keyCompromise' });
    await announce(log, leaf, 'keyCompromise', { source: '/rootline/acme' });
    expect(await (await later(log)).verdict()).toBe('revocation-unlogged');
    expect(await (await announce(log, leaf)).evidence()).toHaveProperty(
      'message',
      expect.stringContaining('its reason'),
    );
    expect(await (await announce(log, leaf, 'keyCompromise')).verdict()).toBe('sound');
  });

  it('cannot put off its deadline by a new date', async () => {
    const { log, leaf } = await withLeaf();
    await list(log, leaf);
    expect(await log.verdict()).toBe('AUDIT_PENDING');
    await list(await later(log), leaf);
    expect(await log.verdict({ isNew: true })).toBe('AUDIT_PENDING');
    expect(await log.verdict()).toBe('revocation-unlogged');
  });

  it('does not accuse a log that is always one event behind, whatever the grace', async () => {
    const log = await FakeLog.create();
    const entries: any[] = [];
    async function revokeNext() {
      if (entries.length > 0) await announce(log, entries.at(-1));
      entries.push({
        serial: (await log.issue()).serial,
        revokedAt: new Date(log.now - MINUTE),
        reason: 'superseded',
      });
      log.files.set(issuing.crlPath, await issuing.crl(log.now, entries));
    }
    await (log.onSleep = revokeNext)();
    expect(await log.verdict({ graceMs: 0 })).toBe('sound');
  });

  it('does not accuse a mirror whose trees are older than the revocation', async () => {
    const { log, leaf } = await withLeaf();
    log.now += MINUTE;
    await list(log, leaf);
    log.now += 30 * MINUTE;
    log.files.delete('log/trees.json');
    expect(await log.audit()).toMatchObject({ unchecked: 1 });
    (await log.publish()).files.delete('log/trees.json');
    expect(await log.verdict()).toBe('revocation-unlogged');
  });
});

describe('a logged revocation', () => {
  it('must be on a CRL that is signed after it', async () => {
    const { log, leaf } = await withLeaf();
    await announce(log, leaf);
    expect(await (await later(log)).verdict()).toBe('AUDIT_CRL_STALE');
    log.files.set(issuing.crlPath, await issuing.crl(log.now));
    const evidence = await log.evidence();
    expect(evidence).toMatchObject({ kind: 'revocation-unpublished', basis: 'signed' });
    expect(provedEntry(log.trust, evidence.entries[0]).data.serial).toBe(toHex(leaf.serial));

    await list(await announce(log, leaf, 'keyCompromise'), leaf);
    expect(await (await later(log)).verdict()).toBe('revocation-unpublished');
  });

  it('may leave the CRL once its certificate has expired', async () => {
    const log = await FakeLog.create();
    await announce(log, await log.issue({ notAfter: new Date(log.now + MINUTE) }));
    (await later(log)).files.set(issuing.crlPath, await issuing.crl(log.now));
    expect(await log.verdict()).toBe('sound');
  });

  it('must be of a logged certificate', async () => {
    const log = await announce(await FakeLog.create(), { serial: randomSerial() });
    expect(await (await later(log)).verdict()).toBe('certificate-unlogged');
  });
});

describe('a CRL', () => {
  it.each<[string, string, (now: number) => Promise<Uint8Array>]>([
    ['by another CA', 'crl-invalid', (now) => root.crl(now, [], { url: undefined })],
    [
      'of another shard',
      'crl-invalid',
      (now) => issuing.crl(now, [], { url: 'http://ca.test/crl/hybrid-issuing-1/1.crl' }),
    ],
    [
      'without its alternative signature',
      'crl-invalid',
      (now) =>
        issuing.crl(
          now,
          [],
          { issuer: { ...issuing.issuer, altAlgorithm: undefined } },
          { ...issuing.signers, altSigner: undefined },
        ),
    ],
    ['that has expired', 'AUDIT_CRL_STALE', (now) => issuing.crl(now - 2000 * MINUTE)],
  ])('%s is %s', async (_, verdict, sign) => {
    const log = await FakeLog.create();
    log.files.set(issuing.crlPath, await sign(log.now));
    expect(await log.verdict()).toBe(verdict);
  });

  it("is read at the certificates' URL if the source lacks it, or on request", async () => {
    const log = await FakeLog.create();
    const published = new Map(
      [root, issuing].map(({ crlPath }) => [`http://ca.test/${crlPath}`, log.files.get(crlPath)]),
    );
    const readPublishedCrl = async (url: string) => published.get(url);
    log.files.delete(issuing.crlPath);
    expect(await log.verdict()).toBe('AUDIT_FILE_MISSING');
    expect(await log.audit({ readPublishedCrl })).toMatchObject({ crls: 2 });
    published.set(`http://ca.test/${root.crlPath}`, await issuing.crl(log.now));
    expect(await log.verdict({ readPublishedCrl })).toBe('sound');
    expect(await log.verdict({ readPublishedCrl, readsPublishedCrls: true })).toBe('crl-invalid');
  });

  it('of a foreign CA, or of a sibling under an adopted root, is not asked for', async () => {
    const log = await FakeLog.create();
    const corp = await createCa('corp-root-1');
    log.roots.push(corp);
    for (const ca of [await createCa('hybrid-issuing-7'), await createCa('corp-issuing-1', corp)])
      log.add(await ca.issue(), ca.chain);
    const readPublishedCrl = () => Promise.reject(new Error('it was asked for'));
    expect(await (await log.publish()).verdict({ readPublishedCrl })).toBe('sound');
  });
});
