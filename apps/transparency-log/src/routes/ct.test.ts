import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  bytesEqual,
  type DerElement,
  readDer,
  writeElement,
  writeOctetString,
  writeOid,
  writeSequence,
  concatBytes,
  fromBase64,
  toBase64,
  toHex,
  toPem,
  v24,
} from '@rootline/codec';
import { bind, CallerService } from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import {
  leafHash,
  loggedTbs,
  parseDataTile,
  verifyConsistency,
  verifyInclusion,
  verifySct,
  withPoison,
  withSctList,
} from '@rootline/tlog';
import { parseCertificate } from '@rootline/x509';
import * as fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { FORMS, newCa } from '../../test/authorities.ts';
import { openSite, toSct } from '../../test/site.ts';

const site = await openSite();
const root = await newCa('hybrid', 'Root');
const issuing = await newCa('hybrid', 'Issuing', root);
const PRE = 'certificates/ct/v1/add-pre-chain';
const LATER = new Date('2100-01-01');

async function start(options = {}) {
  const replica = await site.start(options);
  await replica.log.registerIssuer({ chain: [root.der] });
  const json = async (query: string): Promise<any> =>
    (await replica.request(`certificates/ct/v1/${query}`)).json();
  return { ...replica, json };
}

function rootsFile(content: string | Uint8Array) {
  const directory = mkdtempSync(join(tmpdir(), 'rootline-roots-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  writeFileSync(join(directory, 'roots'), content);
  return { settings: { logRootsFile: join(directory, 'roots') } };
}

/** Replaces the purpose codeSigning, which our templates know, by that of RFC 6962 §3.1. */
function asPrecertificateSigner(unsigned: Uint8Array) {
  const rebuild = ({ tag, raw, children }: DerElement): Uint8Array => {
    if (bytesEqual(raw, purposes('1.3.6.1.5.5.7.3.3'))) return purposes('1.3.6.1.4.1.11129.2.4.4');
    return children.length > 0 ? writeElement(tag, ...children.map(rebuild)) : raw;
  };
  const purposes = (oid: string) => writeOctetString(writeSequence(writeOid(oid)));
  return rebuild(readDer(unsigned));
}

describe('a submission', () => {
  it.each(Object.keys(FORMS) as (keyof typeof FORMS)[])(
    'of the %s form, under a configured root, is logged once',
    async (form) => {
      const top = await newCa(form, 'Foreign root');
      const ca = await newCa(form, 'Foreign CA', top);
      const pem = `\ufeffOurs:\r\n${toPem('CERTIFICATE', root.der)}${toPem('CERTIFICATE', top.der)}`;
      const { submit, json, keysOf, bytes } = await start(rootsFile(Buffer.from(pem, 'utf16le')));
      const [certificate, precertificate] = [await ca.issue(), await ca.issue({}, withPoison)];
      expect((await json('get-roots')).certificates).toEqual([root.der, top.der].map(toBase64));

      const answers: any[] = [
        await (await submit([certificate, ca.der])).json(),
        await (await submit([precertificate, ca.der], PRE)).json(),
      ];
      const { ecdsa } = await keysOf('certificates');
      const pre = {
        type: 'precertificate',
        tbs: loggedTbs(precertificate),
        issuerKeyHash: sha256(parseCertificate(ca.der).spki),
      } as const;
      const promised = [
        verifySct(toSct(answers[0]), { type: 'certificate', certificate }, ecdsa, LATER),
        verifySct(toSct(answers[1]), pre, ecdsa, LATER),
      ];
      expect(await (await submit([certificate, ca.der, top.der])).json()).toEqual({
        ...answers[0],
        sct_version: 0,
      });

      const { entries } = await json('get-entries?start=0&end=9');
      const chain = v24(concatBytes(v24(ca.der), v24(top.der)));
      expect(
        entries.map(({ leaf_input }: any, index: number) => ({
          index,
          leafHash: leafHash(fromBase64(leaf_input)),
        })),
      ).toEqual(promised);
      expect(entries.map(({ extra_data }: any) => extra_data)).toEqual(
        [chain, concatBytes(v24(precertificate), chain)].map(toBase64),
      );
      for (const fingerprint of parseDataTile(await bytes('certificates/tile/data/000.p/2'))[1]!
        .chainFingerprints)
        expect(sha256(await bytes(`certificates/issuer/${toHex(fingerprint)}`))).toEqual(fingerprint);
    },
  );

  it("gets one SCT on any replica, for the CA's own entry too", async () => {
    const [a, b] = [await start(), await start({ instanceId: 'two' })];
    const certificate = await root.issue();
    const { proof } = await a.log.appendCertificate({ certificate, issuerFingerprint: root.fingerprint });
    const answers = await Promise.all(
      [a, b, a, b].map(async ({ submit }) => (await submit([certificate])).text()),
    );
    expect(new Set(answers).size).toBe(1);
    expect(JSON.parse(answers[0]!).timestamp).toBe(Number(proof!.timestamp));
  });

  it('does not make its issuer one that an event or the CA may use', async () => {
    const { submit, log } = await start();
    const entry = { certificate: await issuing.issue(), issuerFingerprint: issuing.fingerprint };
    expect((await submit([entry.certificate, issuing.der])).status).toBe(200);
    await expect(log.appendCertificate(entry)).rejects.toMatchObject({ code: 'ISSUER_UNKNOWN' });
    await log.registerIssuer({ chain: [issuing.der, root.der] });
    expect((await log.appendCertificate(entry)).proof!.index).toBe(0n);
  });

  it.each<[RegExp, () => Promise<Uint8Array[]>, string?]>([
    [/1 to 10/, async () => []],
    [/1 to 10/, async () => Array(11).fill(root.der)],
    [/certificate 1 .*cannot be read/, async () => [await issuing.issue(), Uint8Array.of(1)]],
    [/ends at "CN=Issuing"/, async () => [await issuing.issue()]],
    [/ends at "CN=Stranger"/, async () => [(await newCa('classic', 'Stranger')).der]],
    [/certificate 0 .*does not verify/, async () => [await (await newCa('hybrid', 'Root')).issue()]],
    [
      /certificate 0 .*does not verify/,
      async () => [await (await newCa('hybrid', 'Issuing', root)).issue(), issuing.der],
    ],
    [/certificate 0 .*issued by/, async () => [await issuing.issue(), root.der]],
    [/certificate 0 .*alternative/, async () => [await issuing.issueWithoutAltSignature(), issuing.der]],
    [/twice/, async () => [await root.issue(), root.der, root.der]],
    [
      /not allowed to sign/,
      async () => {
        const leaf = await newCa('classic', 'Leaf', root, { ca: undefined, keyUsage: ['digitalSignature'] });
        return [await leaf.issue(), leaf.der];
      },
    ],
    [
      /precertificate signing/,
      async () => {
        const signer = await newCa(
          'classic',
          'Signer',
          root,
          { extendedKeyUsage: ['codeSigning'] },
          asPrecertificateSigner,
        );
        return [await signer.issue({}, withPoison), signer.der];
      },
      PRE,
    ],
    [/add-pre-chain/, async () => [await root.issue({}, withPoison)]],
    [/no poison/, async () => [await root.issue()], PRE],
    [
      /one poison/,
      async () => [await root.issue({}, (unsigned) => withSctList(withPoison(unsigned), []))],
      PRE,
    ],
  ])('is refused with %s, and stores nothing', async (detail, chain, path) => {
    const { submit, json } = await start();
    const response = await submit(await chain(), path);
    expect([response.status, ((await response.json()) as any).detail]).toEqual([
      400,
      expect.stringMatching(detail),
    ]);
    expect((await json('get-sth')).tree_size).toBe(0);
    expect(await site.database.query('SELECT FROM transparency_log.issuers')).toHaveLength(1);
  });

  it.each(['', '[]', '{"chain": "AA=="}', '{"chain": ["*"]}', '{"chain": [1]}'])(
    'is refused as %j',
    async (body) => {
      const response = await (
        await start()
      ).request('certificates/ct/v1/add-chain', { method: 'POST', body });
      expect(response.status).toBe(400);
    },
  );

  it('is refused with any byte changed', async () => {
    const [{ submit }, chain] = [await start(), [await issuing.issue(), issuing.der]];
    const property = fc.asyncProperty(
      fc.nat(1),
      fc.noBias(fc.nat()),
      fc.integer({ min: 1, max: 255 }),
      async (which, at, flip) => {
        const spoiled = chain.map((der) => Uint8Array.from(der));
        spoiled[which]![at % chain[which]!.length]! ^= flip;
        expect((await submit(spoiled)).status).toBe(400);
      },
    );
    await fc.assert(property, { numRuns: 150 });
  });

  it.each([
    [
      'a stored SCT that was altered',
      () =>
        site.database.query(
          `UPDATE transparency_log.scts SET sct = set_byte(sct, 60, get_byte(sct, 60) # 1)`,
        ),
    ],
    [
      'a bad signature',
      async () => {
        await site.database.query('DELETE FROM transparency_log.scts');
        site.signing.faultyKeys = 'ecdsa';
      },
    ],
  ])('is never answered with %s', async (_, spoil) => {
    const [{ submit }, chain] = [await start(), [await root.issue()]];
    expect((await submit(chain)).status).toBe(200);
    await spoil();
    expect((await submit(chain)).status).toBe(503);
  });
});

it('logs a configured root by itself, but no leaf that was saved among the roots', async () => {
  const top = await newCa('classic', 'Foreign root');
  const leaf = await top.issue();
  const { submit } = await start(rootsFile(toPem('CERTIFICATE', leaf) + toPem('CERTIFICATE', top.der)));
  expect(await (await submit([leaf])).json()).toMatchObject({
    status: 400,
    detail: expect.stringMatching(/not a CA/),
  });
  expect((await submit([top.der])).status).toBe(200);
});

it('does not start with a file of roots that has none', async () => {
  await expect(start(rootsFile('text'))).rejects.toThrow(/ROOTLINE_LOG_ROOTS_FILE/);
});

describe('reading', () => {
  async function grownTo(size: number) {
    const replica = await start();
    const ca = await newCa('classic', 'Small');
    await replica.log.registerIssuer({ chain: [ca.der] });
    const add = async () =>
      replica.log.appendCertificate({ certificate: await ca.issue(), issuerFingerprint: ca.fingerprint });
    await Promise.all(Array.from({ length: size }, add));
    return { ...replica, add };
  }

  it('gives proofs for earlier sizes, and entries in runs of at most 256', async () => {
    const { json, add } = await grownTo(259);
    const old = await json('get-sth');
    await add();
    const [{ entries }, now] = [
      await json('get-entries?start=1&end=9223372036854775807'),
      await json('get-sth'),
    ];
    expect([entries.length, (await json('get-entries?start=258&end=258')).entries.length]).toEqual([256, 1]);

    const hash = leafHash(fromBase64(entries[255].leaf_input));
    const byHash = await json(`get-proof-by-hash?tree_size=259&hash=${toBase64(hash)}`);
    const proof = byHash.audit_path.map(fromBase64);
    verifyInclusion({
      index: byHash.leaf_index,
      size: 259,
      root: fromBase64(old.sha256_root_hash),
      leafHash: hash,
      proof,
    });
    expect(await json('get-entry-and-proof?leaf_index=256&tree_size=259')).toEqual({
      ...entries[255],
      audit_path: byHash.audit_path,
    });
    expect((await json(`get-proof-by-hash?tree_size=256&hash=${toBase64(hash)}`)).status).toBe(404);
    verifyConsistency({
      ...{
        oldSize: 259,
        oldRoot: fromBase64(old.sha256_root_hash),
        newSize: 260,
        newRoot: fromBase64(now.sha256_root_hash),
      },
      proof: (await json('get-sth-consistency?first=259&second=260')).consistency.map(fromBase64),
    });
    for (const first of [0, 260])
      expect(await json(`get-sth-consistency?first=${first}&second=260`)).toEqual({ consistency: [] });
  });

  it('refuses what is out of range or no number', async () => {
    const { json, request } = await grownTo(3);
    const queries = [
      'get-entries?start=3&end=4',
      'get-entries?start=2&end=1',
      'get-entries?start=-1&end=1',
      'get-entries?start=0',
      'get-entries?start=0&start=1&end=1',
      'get-sth-consistency?first=2&second=1',
      'get-sth-consistency?first=1&second=4',
      'get-sth-consistency?first=1e0&second=2',
      'get-entry-and-proof?leaf_index=2&tree_size=2',
      'get-entry-and-proof?leaf_index=0&tree_size=9999999999999999999',
      'get-proof-by-hash?hash=AAAA&tree_size=3',
    ];
    for (const query of queries) expect([query, (await json(query)).status]).toEqual([query, 400]);
    for (const path of [
      'events/ct/v1/get-sth',
      'certificates-2/checkpoint',
      'certificates/find/00',
      `certificates/find/${'0'.repeat(64)}`,
      'events/tile/data/000.p/1',
    ])
      expect([path, (await request(path)).status]).toEqual([path, 404]);
  });

  it('can be kept for auditors and administrators, on every route', async () => {
    const peer = bind(CallerService, {
      async authenticate({ authorization }) {
        if (authorization === 'down') throw new PkiError('UNAVAILABLE', 'the CA is down');
        if (!authorization) throw new PkiError('CREDENTIALS_MISSING', 'send a key');
        return { role: authorization };
      },
    });
    const { request, log } = await start({ peer, settings: { logReaders: 'auditors' } });
    await log.appendCertificate({ certificate: root.der, issuerFingerprint: root.fingerprint });
    const body = JSON.stringify({ chain: [toBase64(root.der)] });
    const paths = [
      'checkpoint',
      'tile/0/000.p/1',
      `issuer/${toHex(root.fingerprint)}`,
      'ct/v1/get-sth',
      'ct/v1/add-chain',
      '../trees.json',
      '../events/checkpoint',
    ];
    for (const path of paths) {
      const sent = path.endsWith('chain') ? { method: 'POST', body } : {};
      const answers = await Promise.all(
        ['', 'issuer', 'down', 'auditor', 'admin'].map((authorization) =>
          request(`certificates/${path}`, { ...sent, headers: { authorization } }),
        ),
      );
      expect([path, ...answers.map(({ status }) => status)]).toEqual([path, 401, 403, 503, 200, 200]);
      expect(answers[3]!.headers.get('cache-control')).toMatch(/^(private, |no-store$)/);
    }
  });
});
