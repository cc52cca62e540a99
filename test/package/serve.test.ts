import { createHash } from 'node:crypto';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toPem } from '@rootline/codec';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { run } from '../support/child.ts';
import { makeCsr } from '../support/csr.ts';
import { blockOf } from '../support/docs.ts';
import type { Rootline } from '../support/rootline.ts';
import { consumerWith, library } from './consumer.ts';
import { HOST_ENV, onHost } from './host.ts';
import { installedPackage } from './installed.ts';
import { expectCertbotToGetCertificate, prepareUnprivilegedServer } from './server.ts';

const { command, directory } = installedPackage();
const { fromDataDirectory } = library('client');
const verify = library('verify');

let rootline: Rootline;
let started: string;
beforeAll(async () => {
  rootline = await prepareUnprivilegedServer(command);
  writeFileSync((started = join(rootline.home, 'started')), '');
  await rootline.start();
});
afterAll(() => rootline?.[Symbol.asyncDispose]());

const cli = (...args: string[]) =>
  run(command, args, { cwd: rootline.home, env: { ...HOST_ENV, ROOTLINE_DATA_DIR: rootline.path() } });
const trust = () => verify.parseTrust(readFileSync(rootline.path('trust.json')));

describe('`rootline serve`, installed without scripts, for a user who is not root', () => {
  it('issues to certbot, and passes the audit', async () => {
    await expectCertbotToGetCertificate(rootline);
    expect(await cli('log', 'audit')).toMatchObject({ code: 0 });
  });

  it('finds the thread that reads a device import', async () => {
    writeFileSync(join(rootline.home, 'fleet.csv'), 'serial\nC02A\nC02B\n');
    const { stdout, stderr } = await cli('device', 'import', 'fleet.csv', '--json');
    expect(stdout, stderr).toContain('"added":2,');
  });

  it('serves the console', async () => {
    const page = await (await rootline.fetch('/console/')).text();
    const script = await rootline.fetch(
      `/console/${/<script [^>]*src="[^"]*?(assets\/[^"]+)"/.exec(page)![1]}`,
    );
    expect([script.status, script.headers.get('content-type')]).toEqual([
      200,
      expect.stringContaining('javascript'),
    ]);
  });
});

describe('the libraries', () => {
  it('run the examples of library.md', async () => {
    using consumer = consumerWith({
      'client.ts': blockOf('library.md', 'client'),
      'verify.ts': blockOf('library.md', 'verify'),
      'other-name.ts': blockOf('library.md', 'verify', { 'web.example': 'other.example' }),
      'web.csr': toPem('CERTIFICATE REQUEST', await makeCsr(['web.example.internal'])),
    });
    symlinkSync(rootline.path(), join(consumer.directory, '.rootline'));
    expect(await consumer.node('client.ts')).toEqual({ code: 0, stdout: '', stderr: '' });
    expect(await consumer.node('verify.ts')).toMatchObject({
      code: 0,
      stdout: 'Valid, in the tree certificates; post-quantum: true\n',
    });
    expect(await consumer.node('other-name.ts')).toMatchObject({
      code: 1,
      stdout: 'Refused: PATH_NAME_MISMATCH\n',
    });
  });

  it("reject with the verifiers' PkiError", async () => {
    using client = await fromDataDirectory(rootline.path());
    await expect(client.issueCertificate({ csr: 'no request' })).rejects.toBeInstanceOf(verify.PkiError);
  });

  it('verify what `rootline sign` signs, and nothing else', async () => {
    writeFileSync(join(rootline.home, 'release'), 'the release');
    expect(await cli('sign', 'release', '--out', 'bundle')).toMatchObject({ code: 0 });
    const bundle = verify.parseBundle(readFileSync(join(rootline.home, 'bundle')));
    const check = (content: string) => {
      const hashes = verify
        .wantedDigests(bundle)
        .map((name: string) => [name, createHash(name).update(content).digest('hex')]);
      return verify.verifyBundle(bundle, { trust: trust(), digests: Object.fromEntries(hashes) });
    };
    expect(check('the release')).toMatchObject({ postQuantum: true, subject: { name: 'release' } });
    expect(() => check('another')).toThrow(expect.objectContaining({ code: 'BUNDLE_ARTIFACT_MISMATCH' }));
  });

  it('verify tokens, and that they were logged', async () => {
    using client = await fromDataDirectory(rootline.path());
    await client.createSigningAccount({ name: 'shop' });
    const { publicKey } = await client.createSigningKey('shop', { name: 'tokens' });
    const key = verify.readPublicKey(Buffer.from(publicKey));
    const sign = (format: string) =>
      client.signPayloads('shop', 'tokens', { format, payloads: [btoa('hello')] });
    const [jws, cose] = [await sign('jws'), await sign('cose')];

    const tokens = [
      verify.parseCompactJws(jws.signed[0]),
      verify.parseCoseSign1(Buffer.from(cose.signed[0], 'base64')),
    ];
    expect(tokens.map((token) => Buffer.from(token.verify(key)).toString())).toEqual(['hello', 'hello']);
    const { event } = verify.verifyEventProof(verify.parseProofFile(Buffer.from(jws.tlogProof)), trust());
    expect(JSON.stringify(event)).toContain(jws.id);
  });
});

describe('afterwards', () => {
  it('SIGTERM reaches the server, which has changed nothing in its installation', async () => {
    expect(await rootline.stop()).toBe(0);
    expect(await onHost(directory, 'find', 'node_modules', '-cnewer', started)).toBe('');
  });

  it('finds the script that talks to an HSM, which says how to get its addon', async () => {
    writeFileSync(join(rootline.home, 'pin'), '1234', { mode: 0o644 });
    const hsm = {
      module: join(rootline.home, 'pin'),
      token: 'rootline',
      pinFile: join(rootline.home, 'pin'),
    };
    const child = rootline.spawn({
      ROOTLINE_DATA_DIR: join(rootline.home, 'with-hsm'),
      ROOTLINE_HSMS: JSON.stringify({ main: hsm }),
      ROOTLINE_KEY_CUSTODY: JSON.stringify([{ keys: 'ca/classic-root-*', in: 'hsm:main' }]),
    });
    expect(await child.exited).not.toBe(0);
    expect(child.stderr).toMatch(/needs the pkcs11js addon.*npm rebuild pkcs11js/);
  });
});
