import { hash, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { generateKey } from '@rootline/hybrid';
import { noteVerifier } from '@rootline/tlog';
import { createLog, trustFileOf } from '@rootline/tlog/testing';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { newRequest } from '../support/api.ts';
import { selfSigned } from '../support/https-mock.ts';
import { type Checkpoint, readCheckpoint } from '../support/log-reader.ts';
import { Rootline } from '../support/rootline.ts';
import { until } from '../support/wait.ts';
import { startAnnouncing, startWitness } from '../support/witness.ts';
import { installCheckpointVerifier, verifyWithGo } from './drivers/checkpoint-verifier.ts';
import { logClientsFor, trustedTree } from './drivers/log-clients.ts';
import { opensslIn } from './drivers/openssl.ts';
import { adminClient, FORMS, issue } from './drivers/subscriber.ts';

const ALGORITHMS = ['ecdsa', 'rsa'];
const base64Of = (pem: string | X509Certificate) => new X509Certificate(String(pem)).raw.toString('base64');
const sizeOf = (note: string) => Number(note.split('\n')[1]);

await installCheckpointVerifier();
const stack = new AsyncDisposableStack();
afterAll(() => stack.disposeAsync());
const rootline = stack.use(await Rootline.prepare());
const { program, file, go, ct } = await logClientsFor(rootline);
const served = async (path: string) => (await rootline.fetch(`/log/${path}`)).text();

let early: Checkpoint;
let latest: Checkpoint;
let admin: ReturnType<typeof adminClient>;
let witnesses: Record<'ours' | 'theirs', { url: string; verifierKeys: string[] }>;
let witnessRoot: string;
const foreign: Record<string, any> = {};
const issued: Record<string, Awaited<ReturnType<typeof issue>>> = {};
const ofEveryForm: Buffer[] = [];

beforeAll(async () => {
  for (const algorithm of ALGORITHMS) foreign[algorithm] = await go(['foreign-ca', algorithm, 3]);
  // Enough for a full tile, and so for a tile on the level above.
  const busy = await go(['foreign-ca', 'ecdsa', 256]);

  const tls = await selfSigned();
  witnessRoot = file(tls.certificate);
  const trust = file(trustFileOf(await createLog('placeholder.test')).toString());
  const flags = `--trust ${trust} --tls-cert ${witnessRoot} --tls-key ${file(tls.key)}`;
  const ours = stack.use(await startWitness(rootline.home, `--state-dir witness --name ours ${flags}`));
  const theirs = stack.use(await startAnnouncing(program, ['witness', rootline.path('trust.json')]));
  witnesses = { ours, theirs };
  const { vkey } = noteVerifier('ed25519-cosignature', 'other', (await generateKey('ed25519')).publicKey);

  await rootline.start({
    ROOTLINE_LOG_ROOTS_FILE: file(foreign.ecdsa.root, foreign.rsa.root, busy.root),
    ROOTLINE_PROFILES: JSON.stringify({ classic: { embedScts: 'on' } }),
    ROOTLINE_LOG_WITNESSES: JSON.stringify({
      ours: { ...ours.logWitnesses.ours, caFile: witnessRoot },
      theirs: { url: theirs.url, verifierKeys: theirs.verifierKeys },
      'without-ca-file': { url: ours.url, verifierKeys: [vkey] },
    }),
  });
  copyFileSync(rootline.path('trust.json'), trust);
  early = await readCheckpoint(rootline);
  admin = stack.use(adminClient(rootline));
  for (const form of FORMS) {
    await admin.rollRootOver(form);
    const { leaf, issuers, root } = (issued[form] = await issue(admin, form));
    ofEveryForm.push(...[leaf, ...issuers, root].map(({ raw }) => raw));
  }
  expect(await ct('fill', file(...busy.certificate, busy.issuing))).toBe(256);
  // Each is an event.
  await Promise.all(
    Array.from({ length: 8 }, async () => {
      for (let made = 0; made < 32; made++) await admin.createApiKey({ role: 'auditor', owner: 'filler' });
    }),
  );
  latest = await readCheckpoint(rootline);
});

describe("Go's transparency libraries", () => {
  it("verify the live server's checkpoint and tiles", async () => {
    const { code, stdout, stderr } = await verifyWithGo(rootline, latest.note);
    expect(code, stderr).toBe(0);
    expect(latest.size).toBeGreaterThan(256);
    expect(JSON.parse(stdout)).toMatchObject({ size: latest.size, root: latest.root.toString('base64') });
  });

  it('verify the tree of events', async () => {
    const note = await until('the events fill a tile', async () => {
      const text = await served('events/checkpoint');
      return sizeOf(text) > 256 && text;
    });
    const { code, stdout, stderr } = await verifyWithGo(rootline, note, { tree: 'events' });
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject({ size: sizeOf(note) });
  });

  it('have thereby verified a leaf, an issuing CA, a cross-certificate and a root of every form', async () => {
    const logged: string[] = (await ct('scan')).X509LogEntryType;
    const count = (der: Buffer) => logged.filter((one) => one === hash('sha256', der)).length;
    expect(ofEveryForm.map(count)).toEqual(Array(4 * FORMS.length).fill(1));
  });

  it('verify an earlier checkpoint after the log has grown', async () => {
    expect(await verifyWithGo(rootline, early.note)).toMatchObject({ code: 0 });
  });

  it.each([
    ['ECDSA', (line: string) => line.length < 1000],
    ['ML-DSA', (line: string) => line.length > 1000],
  ])("refuse a checkpoint that has another one's %s signature", async (name, isThatKind) => {
    const signatureIn = ({ note }: Checkpoint) =>
      note.split('\n').find((line) => line.startsWith('— ') && isThatKind(line))!;
    const spoiled = latest.note.replace(signatureIn(latest), signatureIn(early));
    expect(await verifyWithGo(rootline, spoiled)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`${name} signature`),
    });
  });

  it('refuse tiles of another tree', async () => {
    const tiles = join(rootline.home, 'other-tree');
    mkdirSync(join(tiles, 'tile/0/000.p'), { recursive: true });
    writeFileSync(join(tiles, `tile/0/000.p/${early.size}`), Buffer.alloc(32 * early.size));
    expect(await verifyWithGo(rootline, early.note, { tiles })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('but the checkpoint has'),
    });
  });
});

describe("certificate-transparency-go's client", () => {
  it('gets our roots and the foreign ones', async () => {
    const roots = [...FORMS.map((form) => issued[form]!.root), foreign.ecdsa.root, foreign.rsa.root];
    expect(await ct('roots')).toEqual(expect.arrayContaining(roots.map(base64Of)));
  });

  describe.each(['certificate', 'precertificate'])('with a %s', (kind) => {
    it.each(ALGORITHMS)(
      'under a foreign %s root, sent or not, gets one SCT and its proofs',
      async (algorithm) => {
        const { root, issuing, [kind]: leaves } = foreign[algorithm];
        for (const [leaf, top, otherTop] of [
          [leaves[0], root, ''],
          [leaves[1], '', root],
        ]) {
          const first = await ct('submit', kind, file(leaf, issuing, top));
          expect(first.chain).toEqual([leaf, issuing, root].map(base64Of));
          expect(Buffer.from(first.extensions, 'base64').toString('hex')).toBe(
            `000005${first.index.toString(16).padStart(10, '0')}`,
          );
          expect(await ct('submit', kind, file(leaf, issuing, otherTop))).toEqual(first);
        }
      },
    );

    it('is refused a wrong issuer, an unknown root and the other kind', async () => {
      const { issuing, [kind]: leaves } = foreign.ecdsa;
      // Its names are those of an accepted CA.
      const twin = await go(['foreign-ca', 'ecdsa', 1]);
      const otherKind = kind === 'certificate' ? 'precertificate' : 'certificate';
      await expect(ct('submit', kind, file(leaves[2], foreign.rsa.issuing))).rejects.toThrow('400');
      await expect(ct('submit', kind, file(twin[kind][0], twin.issuing, twin.root))).rejects.toThrow('400');
      await expect(ct('submit', otherKind, file(leaves[2], issuing))).rejects.toThrow('400');
    });
  });

  it.each([
    ['hybrid', 'certificate'],
    ['classic', 'certificate'],
    ['ml-dsa', 'opaque'],
    ['composite', 'opaque'],
  ])('gets an SCT for the entry that our %s certificate has', async (form, kind) => {
    const { leaf, issuers, root, chain } = issued[form]!;
    for (const sent of [file(leaf, issuers[0]), file(chain)]) {
      const found = await ct('submit', kind, sent);
      expect(found.index).toBeLessThan(latest.size);
      expect(found.chain).toEqual([leaf, issuers[0]!, root].map(base64Of));
    }
  });

  it('verifies the tree head, its consistency and every entry', async () => {
    for (const { size, root } of [early, latest]) await ct('head', size, root.toString('base64'));
    await expect(ct('head', early.size, latest.root.toString('base64'))).rejects.toThrow(/root/);
    const { X509LogEntryType, PrecertLogEntryType } = await ct('scan');
    expect(X509LogEntryType.length + PrecertLogEntryType.length).toBe((await readCheckpoint(rootline)).size);
  });

  it("refuses a tree head under another tree's key", async () => {
    const { ecdsaPublicKey } = trustedTree(rootline, 'events');
    await expect(go(['head', rootline.endpoints.log, ecdsaPublicKey])).rejects.toThrow(/signature/);
  });
});

describe('an embedded SCT', () => {
  it('is verified by ctutil, and its precertificate found', async () => {
    const { leaf, issuers, root } = issued.classic!;
    const { chain } = await ct('embedded', file(leaf, issuers[0]));
    expect(new X509Certificate(Buffer.from(chain[0], 'base64')).serialNumber).toBe(leaf.serialNumber);
    await expect(ct('embedded', file(leaf, root))).rejects.toThrow(/signature/);
  });

  it('is verified by OpenSSL in a handshake', async () => {
    const { chain, key, root } = issued.classic!;
    const server = createServer({ cert: chain, key }, (socket) => socket.on('error', () => undefined).end());
    onTestFinished(() => void server.close());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const { ok, save, pem } = opensslIn(rootline.home);
    const handshake = (tree: string) => {
      const logs = `enabled_logs = log\n[log]\ndescription = ${tree}\nkey = ${trustedTree(rootline, tree).ecdsaPublicKey}\n`;
      return ok(
        `s_client -connect 127.0.0.1:${(server.address() as any).port} -CAfile ${pem(root)} -ct -ctlogfile ${save(logs)}`,
      );
    };
    // OpenSSL's clock has whole seconds, so to it a new SCT is from the future.
    await until('it is valid', async () =>
      (await handshake('certificates')).includes('SCT validation status: valid'),
    );
    expect(await handshake('events')).toContain('SCT validation status: unknown log');
  });
});

it("has transparency-dev's reader verify the API's .tlog-proof", async () => {
  const { certificate, tlogProof, proof } = await admin.issueCertificate({
    csr: (await newRequest(['localhost'])).csr,
    profile: 'hybrid',
  });
  const [, mlDsaKey] = trustedTree(rootline).verifierKeys;
  expect(await go(['proof', file(tlogProof), file(certificate), mlDsaKey])).toBe(proof.index);
  await expect(go(['proof', file(tlogProof), file(issued.hybrid!.leaf), mlDsaKey])).rejects.toThrow(/root/);
});

describe('witnessing', () => {
  const cosigned = (path: string) =>
    until(`both have cosigned ${path}`, async () => {
      const note = await served(path);
      return note.match(/^— /gm)?.length === 6 && note;
    });

  it.each(['certificates', 'events'])(
    "gets %s cosigned by our witness and transparency-dev's, as it grows",
    async (tree) => {
      const before = await cosigned(`${tree}/checkpoint`);
      await admin.revokeCertificate((await issue(admin, 'hybrid')).serial, {});
      await until(
        'the tree has grown',
        async () => sizeOf(await served(`${tree}/checkpoint`)) > sizeOf(before),
      );
      const keys = [trustedTree(rootline, tree), witnesses.ours, witnesses.theirs].flatMap(
        ({ verifierKeys }) => verifierKeys,
      );
      for (const path of ['checkpoint', 'witnessed-checkpoint']) {
        const note = await cosigned(`${tree}/${path}`);
        expect(sizeOf(note)).toBeGreaterThan(sizeOf(before));
        expect(await go(['cosignatures', file(note), ...keys])).toBe(`${note.split('\n\n')[0]}\n`);
      }
      for (const key of witnesses.ours.verifierKeys) {
        const altered = file(before.replace(/\n\d+\n/, '\n1\n'));
        await expect(go(['cosignatures', altered, key])).rejects.toThrow('invalid signature');
      }
    },
  );

  it("is understood by transparency-dev's client", async () => {
    const note = await cosigned('certificates/checkpoint');
    const feed = (oldSize: number, checkpoint: string, ...hashes: string[]) =>
      go(['feed', witnesses.ours.url, oldSize, file(checkpoint), ...hashes], witnessRoot);
    const size = sizeOf(note);
    expect(await feed(0, note)).toEqual({ error: 'old size != current', size });
    expect(await feed(size, note, early.root.toString('base64'))).toMatchObject({
      error: 'consistency proof invalid',
    });
    expect(await feed(0, `other${note}`)).toMatchObject({ error: 'unknown log' });
    expect(await feed(0, note.replace(`\n${size}\n`, '\n1\n'))).toMatchObject({
      error: expect.stringContaining('signature'),
    });
    const text = `${note.split('\n\n')[0]}\n`;
    const { lines } = await feed(size, note);
    expect(await go(['cosignatures', file(text, '\n', lines), ...witnesses.ours.verifierKeys])).toBe(text);
  });

  it("does not trust a witness's certificate without its CA file", () => {
    expect(rootline.child.logLines.find(({ witness }) => witness === 'without-ca-file')).toMatchObject({
      outcome: 'unreachable',
      reason: expect.stringContaining('self-signed certificate'),
    });
  });
});
