import { toHex, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { encodeSct, signSct, withPoison, withSctList } from '@rootline/tlog';
import { describe, expect, it } from 'vitest';
import { provedEntry } from '../../test/evidence.ts';
import { createCa, type FakeCa } from '../../test/fake-ca.ts';
import { FakeLog, issuing, root } from '../../test/fake-log.ts';

const foreignRoot = await createCa('hybrid-root-1');
const foreign = await createCa('hybrid-issuing-1', foreignRoot);
const classic = await createCa('hybrid-issuing-2', root);

const precertificateOf = (ca: FakeCa, tbs = ca.unsigned()) => ca.sign(withPoison(tbs));
const withoutAltSignature = () =>
  issuing.sign(issuing.unsigned({ issuer: { ...issuing.issuer, altAlgorithm: undefined } }), {
    ...issuing.signers,
    altSigner: undefined,
  });

it('takes foreign chains, precertificates, second copies and roots, and tells ours from the rest', async () => {
  const log = await FakeLog.create();
  await log.audit();
  const tbs = issuing.unsigned();
  log.add(await foreign.issue(), foreign.chain);
  log.add(foreignRoot.certificate, []);
  log.add(await precertificateOf(foreign), [foreign.certificate]);
  log.add(root.certificate, []);
  log.add(await issuing.sign(tbs));
  log.add(await issuing.sign(tbs), [issuing.certificate]);
  const seen: unknown[] = [];
  await (await log.publish()).audit({ onCertificate: ({ hierarchy }) => void seen.push(hierarchy) });
  expect(seen).toEqual([undefined, undefined, undefined, 'hybrid', 'hybrid', 'hybrid']);
});

it.each<[string, string, RegExp, (log: FakeLog) => unknown]>([
  [
    'another leaf_index',
    'entry-invalid',
    /leaf_index is 9/,
    async (log) => log.add(await issuing.issue(), issuing.chain, { index: 9 }),
  ],
  [
    'a time after the head',
    'entry-invalid',
    /dated after/,
    async (log) => log.add(await issuing.issue(), issuing.chain, { timestamp: log.now + 1001 }),
  ],
  [
    'no certificate',
    'entry-invalid',
    /certificate/,
    (log) => log.add(root.certificate, [], { certificate: utf8('text') }),
  ],
  [
    'poison',
    'entry-invalid',
    /is a precertificate/,
    async (log) =>
      log.add(root.certificate, issuing.chain, { certificate: (await precertificateOf(issuing)).der }),
  ],
  ['another issuer', 'chain-invalid', /does not verify with/, async (log) => log.add(await foreign.issue())],
  [
    'a broken link above',
    'chain-invalid',
    /does not verify with/,
    async (log) => log.add(await foreign.issue(), [foreign.certificate, root.certificate]),
  ],
  ['no chain', 'chain-invalid', /does not end in a CA/, async (log) => log.add(await issuing.issue(), [])],
  [
    'an endless chain',
    'chain-invalid',
    /more than 16/,
    (log) => log.add(root.certificate, Array(17).fill(root.certificate)),
  ],
  [
    'no alternative signature',
    'chain-invalid',
    /no signature by the issuer's alternative/,
    async (log) => log.add(await withoutAltSignature()),
  ],
  [
    'none, under a look-alike of its issuer',
    'chain-invalid',
    /no signature by the issuer's alternative/,
    async (log) =>
      log.add(await withoutAltSignature(), [
        await foreignRoot.issue({ ...issuing.asSubject, altSpki: undefined }),
        foreignRoot.certificate,
      ]),
  ],
  [
    'none on its CA, in a chain that stops short of our root',
    'chain-invalid',
    /no signature by the issuer's alternative/,
    async (log) => {
      const tbs = root.unsigned({
        ...foreign.asSubject,
        issuer: { ...root.issuer, altAlgorithm: undefined },
      });
      log.add(await foreign.issue(), [await root.sign(tbs, { ...root.signers, altSigner: undefined })]);
    },
  ],
  [
    'another precertificate',
    'chain-invalid',
    /logged TBS/,
    async (log) =>
      log.add(await precertificateOf(issuing), issuing.chain, {
        precertificate: (await precertificateOf(issuing)).der,
      }),
  ],
  [
    'another issuer key hash',
    'chain-invalid',
    /key hash/,
    async (log) =>
      log.add(await precertificateOf(issuing), issuing.chain, { issuerKeyHash: new Uint8Array(32) }),
  ],
])('catches an entry with %s', async (_, kind, message, add) => {
  const log = await FakeLog.create();
  await add(log);
  const evidence = await (await log.publish()).evidence();
  const basis = kind === 'entry-invalid' ? 'signed' : 'served';
  expect(evidence).toMatchObject({ kind, basis, message: expect.stringMatching(message) });
  expect(evidence.message).toMatch(/^entry 3 of certificates/);
  expect(provedEntry(log.trust, evidence.entries[0])).toHaveProperty('timestamp');
});

it('catches an altered certificate, and an issuer that is not that of its fingerprint', async () => {
  const log = await FakeLog.create();
  log.files.set(`log/certificates/issuer/${toHex(sha256(issuing.certificate.der))}`, foreign.certificate.der);
  expect(await log.verdict()).toBe('issuer-invalid');
  log.flip('log/certificates/tile/data/000.p/3', 100);
  expect(await log.evidence()).toMatchObject({
    kind: 'entry-altered',
    message: expect.stringContaining('entry 0'),
  });
});

it.each<[string, (log: FakeLog) => unknown]>([
  ['is not JSON', (log) => log.addRecord(utf8('{'))],
  ['is dated after the head', (log) => log.addEvent('AdministrativeAct', {}, { loggedAt: log.now + 1001 })],
])('catches an event that %s', async (_, add) => {
  const log = await FakeLog.create();
  add(log);
  expect(await (await log.publish()).verdict()).toBe('entry-invalid');
});

describe('an embedded SCT', () => {
  async function embed(ca: FakeCa, { change = {}, isFrozenBetween = false, signer = undefined as any } = {}) {
    const log = await FakeLog.create();
    const tbs = ca.unsigned({ crlUrl: undefined });
    const entry = log.add(await precertificateOf(ca, tbs), ca.chain);
    const { ecdsa } = log.certificates.signers;
    const sct = await signSct({ ...entry, ...change }, signer ?? ecdsa);
    if (isFrozenBetween) await log.freeze();
    log.add(await ca.sign(withSctList(tbs, [encodeSct(sct)])), ca.chain);
    return log.publish();
  }

  it('may name its entry in this tree or a frozen one, or be by another log', async () => {
    for (const options of [
      {},
      { isFrozenBetween: true },
      { change: { index: 99 }, signer: await generateKey('ecdsa-p256') },
    ])
      expect(await (await embed(classic, options)).verdict()).toBe('sound');
  });

  it('of a later version is skipped, as RFC 6962 §3.3 has it', async () => {
    const log = await FakeLog.create();
    const tbs = withSctList(classic.unsigned({ crlUrl: undefined }), [Uint8Array.of(1, 2, 3)]);
    log.add(await classic.sign(tbs), classic.chain);
    expect(await (await log.publish()).verdict()).toBe('sound');
  });

  it.each([classic, foreign])('must not promise another entry, or none', async (ca) => {
    const log = await embed(ca, { change: { index: 2 }, isFrozenBetween: true });
    const evidence = await log.evidence();
    expect(evidence).toMatchObject({ kind: 'sct-invalid', basis: 'signed' });
    expect(evidence.entries.map((proof: string) => provedEntry(log.trust, proof).index)).toEqual([0, 2]);
    expect(await (await embed(ca, { change: { index: 99 } })).verdict()).toBe('sct-invalid');
  });

  it('that does not verify accuses only if our own CA embedded it', async () => {
    const change = { tbs: utf8('another') };
    expect(await (await embed(classic, { change })).verdict()).toBe('sct-invalid');
    expect(await (await embed(foreign, { change })).verdict()).toBe('sound');
  });
});
