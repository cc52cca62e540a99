import { createHash, randomBytes, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { fromDataDirectory, type RootlineClient } from '@rootline/client';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { Child, ROOTLINE, run } from '../support/child.ts';
import { cliIn } from '../support/cli.ts';
import { DiceNode } from '../support/dice-node.ts';
import { blockOf, blocksOf, shellIn } from '../support/docs.ts';
import { Rootline } from '../support/rootline.ts';
import { debianCommand, goProgram } from '../support/tools.ts';
import { createMaker, installTpmTools, Swtpm } from './devices/swtpm.ts';
import { type Openssl, opensslIn } from './drivers/openssl.ts';

const held = new AsyncDisposableStack();
let rootline: Rootline;
let admin: RootlineClient;
let cli: ReturnType<typeof cliIn>;
let openssl: Openssl;
let made: Swtpm;
let blank: Swtpm;
let forGo: Swtpm;
let deviceClients: string;

const file = (...names: string[]) => join(rootline.home, ...names);
const leafIn = (name: string) => new X509Certificate(readFileSync(file(name)));
const sha256 = (bytes: Uint8Array) => createHash('sha256').update(bytes).digest('hex');
const textOf = (name: string) => openssl.ok(`x509 -in ${name} -noout -text`);

/** As on a device: with no data directory, and no credential. */
const enroll = (flags: string) => `device enroll --url ${rootline.url} --root roots.pem ${flags}`;

async function expectChainVerifies(name: string, purpose = 'sslclient') {
  await openssl.ok(
    `verify -CAfile roots.pem -no-CApath -no-CAstore -purpose ${purpose} -untrusted ${name} ${name}`,
  );
}

/** The values in the SAN extension, as OpenSSL's parser of ASN.1 shows them. */
async function sanOf(name: string) {
  const [, offset] = /Subject Alternative Name\n(?:.*BOOLEAN.*\n)? *(\d+):/.exec(
    await openssl.ok(`asn1parse -in ${name}`),
  )!;
  const lines = await openssl.ok(`asn1parse -in ${name} -strparse ${offset}`);
  return [...lines.matchAll(/prim: (OBJECT|UTF8STRING|OCTET STRING) +:(.*)/g)].map(
    ([, type, value]) => `${type} ${value}`,
  );
}

beforeAll(async () => {
  await installTpmTools();
  await debianCommand('jq');
  await debianCommand('curl');
  rootline = held.use(await Rootline.prepare());
  // The server has the issuer of the second maker only, since Go's clients send none.
  const [maker, goMaker] = [createMaker(file('maker')), createMaker(file('go-maker'))];
  const start = async (name: string, by?: typeof maker) => held.use(await Swtpm.start(file(name), by));
  [made, forGo, blank] = await Promise.all([start('made', maker), start('go', goMaker), start('blank')]);
  // Where the docs' commands look for it.
  rootline.env.ROOTLINE_DATA_DIR = file('.rootline');
  [deviceClients] = await Promise.all([
    goProgram(join(import.meta.dirname, 'device-clients')),
    rootline.start({
      ROOTLINE_DEVICE_ROOTS: JSON.stringify({
        'tpm-ek': [maker.root, goMaker.root],
        intermediates: [goMaker.issuer],
      }),
      ROOTLINE_DEVICE_TPM_CERTIFICATES: 'ek,ldevid,iak,idevid',
      ROOTLINE_PROFILES: JSON.stringify({ named: { devices: 'named' } }),
      ROOTLINE_DEVICE_PROFILES: JSON.stringify({ tpm: 'named' }),
    }),
  ]);
  admin = held.use(await fromDataDirectory(rootline.path()));
  cpSync(rootline.path('roots.pem'), file('roots.pem'));
  cli = cliIn(rootline.home, { ROOTLINE_DATA_DIR: file('none') });
  openssl = opensslIn(rootline.home);
});
afterAll(() => held.disposeAsync());

/** By tpm2-tools' own templates. */
async function ekHashOf(tpm: Swtpm, algorithm: string) {
  await tpm.toolAndFlush(`createek -G ${algorithm} -c ek.ctx -f der -u ek.der`);
  return sha256(tpm.read('ek.der'));
}

describe('a TPM, through the command line', () => {
  const byTpm = (tpm: Swtpm, flags: string) => enroll(`--tpm --tcti ${tpm.tcti} ${flags}`);
  let ekHash: string;
  let deviceId: string;

  afterEach(async () => {
    expect([await made.loaded(), await blank.loaded()]).toEqual(['', '']);
  });

  it("goes from its maker's RSA EK to an AK, the TCG's certificates and an attested one", async () => {
    ekHash = await ekHashOf(made, 'rsa');
    const line = byTpm(
      made,
      '--state-dir rsa --ek-certificate maker/issuer.pem --certificate ldevid --certificate iak --certificate idevid',
    );
    await cli.refused(line, 1, new RegExp(`no authorizer knows.*rootline device add --ek-hash ${ekHash}`));
    ({ id: deviceId } = await admin.createDevice({ ekHash, serial: 'LAPTOP-1' }));
    expect(await cli.json(line)).toMatchObject({
      way: 'tpm',
      issued: true,
      deviceId,
      keyAlgorithm: 'ecdsa-p256',
    });
    expect(await admin.getDevice(deviceId)).toMatchObject({
      attestationType: 'attca',
      claims: { ekHash, ekCertified: true, manufacturer: 'id:00001014', model: 'swtpm' },
    });

    await expectChainVerifies('rsa/current/chain.pem');
    await expectChainVerifies('rsa/tpm/ak.pem', 'any');
    expect(await sanOf('rsa/current/chain.pem')).toEqual([
      'OBJECT Permanent Identifier',
      `UTF8STRING ${ekHash}`,
    ]);
    const tcgOids = async (name: string) =>
      (await textOf(`rsa/tpm/${name}.pem`)).match(/2\.23\.133\.(8|11)[.\d]+/g)!.sort();
    const [residency, fixed, restricted] = [1, 2, 3].map((last) => `2.23.133.11.1.${last}`);
    for (const name of ['ak', 'iak'])
      expect(await tcgOids(name)).toEqual([residency, restricted, '2.23.133.8.3']);
    for (const name of ['ldevid', 'idevid']) expect(await tcgOids(name)).toEqual([residency, fixed]);
    expect(leafIn('rsa/tpm/idevid.pem').subject).toContain('serialNumber=LAPTOP-1');
    await made.tool('nvread 0x1c00002 -o ek-certificate.der');
    expect(await sanOf('rsa/tpm/idevid.pem')).toEqual([
      ...['OBJECT 1.3.6.1.5.5.7.8.4', 'OBJECT 2.23.133.1.2', `OCTET STRING ${ekHash}`],
      ...[
        'OBJECT Permanent Identifier',
        `UTF8STRING ${sha256(made.read('ek-certificate.der'))}`,
        'OBJECT 2.23.133.12.1',
      ],
    ]);
  });

  it("leaves a key file that OpenSSL's tpm2 provider signs with", async () => {
    const sign = blockOf('device-enrollment.md', 'tpm-sign', { '.rootline-device': 'rsa' });
    openssl.save('a report', 'report.txt');
    await shellIn(rootline.home, { TPM2OPENSSL_TCTI: made.tcti }).sh(sign);
    const key = openssl.save(await openssl.ok('x509 -in rsa/current/chain.pem -noout -pubkey'));
    await openssl.ok(`dgst -sha256 -verify ${key} -signature report.sig report.txt`);
    expect(statSync(file('rsa/current/key.pem')).mode & 0o777).toBe(0o600);
  });

  it('renews only when due, and with the AK certificate for as long as that holds', async () => {
    const line = byTpm(made, '--state-dir rsa');
    const serials = () => ['current/chain', 'tpm/ak'].map((name) => leafIn(`rsa/${name}.pem`).serialNumber);
    const [first, ak] = serials();
    expect(await cli.json(line)).toMatchObject({ issued: false, renewAt: expect.any(String) });
    // The server's advice makes a revoked certificate due.
    await admin.revokeCertificate(first!.toLowerCase(), { reason: 'superseded' });
    expect(await cli.json(line)).toMatchObject({ issued: true });
    expect(serials()).toEqual([expect.not.stringMatching(first!), ak]);
    await admin.revokeCertificate(ak!.toLowerCase(), { reason: 'superseded' });
    expect(await cli.json(`${line} --force --key-type rsa`)).toMatchObject({ deviceId, keyAlgorithm: 'rsa' });
    expect(serials()[1]).not.toBe(ak);
  });

  it("refuses another TPM's state, and changes nothing in it", async () => {
    const before = readFileSync(file('rsa/tpm/ak.key'));
    await cli.refused(
      byTpm(blank, '--state-dir rsa --ek ecc'),
      1,
      new RegExp(`belongs to the identity "tpm ${ekHash}"`),
    );
    expect(readFileSync(file('rsa/tpm/ak.key'))).toEqual(before);
  });

  it("answers tpm-activate-01 with its maker's P-384 EK, whose issuer it has in NV", async () => {
    writeFileSync(
      join(made.directory, 'issuer.der'),
      Buffer.concat([leafIn('maker/issuer.pem').raw, Buffer.alloc(9, 0xff)]),
    );
    await made.tool(`nvdefine 0x1c00100 -s ${made.read('issuer.der').length} -a ownerread|ownerwrite`);
    await made.tool('nvwrite 0x1c00100 -C o -i issuer.der');
    const { id } = await admin.createDevice({ ekHash: await ekHashOf(made, 'ecc384') });
    const { stdout, stderr } = await cli.run(
      byTpm(made, '--state-dir p384 --ek ecc-p384 --in-order --key-type ecdsa-p384 --json'),
    );
    expect(stderr).toBe('');
    expect(JSON.parse(stdout)).toMatchObject({ deviceId: id, keyAlgorithm: 'ecdsa-p384' });
    expect(await admin.getDevice(id)).toMatchObject({
      claims: { ekCertified: true },
      certificates: [{ purpose: 'attested' }],
    });
  });

  it.each([
    ['ecc', 'ecc', 'Key Agreement'],
    ['rsa-3072', 'rsa3072', 'Key Encipherment'],
  ])('gets a certificate for an %s EK that an operator has allowed', async (kind, algorithm, usage) => {
    const shown = await cli.json(`device enroll --tpm --tcti ${blank.tcti} --ek ${kind} --show-id`);
    expect(shown).toEqual({ ekHash: await ekHashOf(blank, algorithm) });
    await admin.createDevice(shown);
    await cli.ok(byTpm(blank, `--state-dir ${kind} --ek ${kind} --certificate ek`));
    expect(sha256(leafIn(`${kind}/tpm/ek.pem`).publicKey.export({ type: 'spki', format: 'der' }))).toBe(
      shown.ekHash,
    );
    expect(await textOf(`${kind}/tpm/ek.pem`)).toMatch(
      new RegExp(`(?=.*${usage})(?=.*2\\.23\\.133\\.8\\.1)(?=.*2\\.23\\.133\\.2\\.1=id:49424D00)`, 's'),
    );
    // Nothing but the operator's word shows that it is a TPM.
    expect(await textOf(`${kind}/tpm/ak.pem`)).not.toContain('2.23.133.11.1.1');
  });

  it('makes new keys once the TPM has been cleared', async () => {
    const before = leafIn('ecc/current/chain.pem').publicKey;
    await blank.tool('clear');
    expect(await cli.json(byTpm(blank, '--state-dir ecc --ek ecc'))).toMatchObject({ issued: true });
    expect(leafIn('ecc/current/chain.pem').publicKey.equals(before)).toBe(false);
  });

  it('unloads its keys when it is stopped', async () => {
    await using silent = createServer((socket) => socket.on('error', () => undefined).resume()).listen(
      0,
      '127.0.0.1',
    );
    await once(silent, 'listening');
    const url = `https://127.0.0.1:${(silent.address() as AddressInfo).port}`;
    const args = `device enroll --tpm --tcti ${blank.tcti} --ek ecc --state-dir stopped --url ${url} --root roots.pem`;
    const child = new Child(ROOTLINE, args.split(' '), { cwd: rootline.home });
    await Promise.race([once(silent, 'connection'), child.exited]);
    expect(await blank.loaded()).not.toBe('');
    expect(await child.stop()).toBe(1);
    expect(child.stderr).toContain('stopped by SIGTERM');
  });

  it('says what is wrong with a TPM that is not there, or has a password', async () => {
    await cli.refused(
      `device enroll --tpm --show-id --tcti device:${file('none')}`,
      1,
      /no TPM answers at.*No such file.*--tcti/,
    );
    await blank.tool('changeauth -c endorsement secret');
    await cli.refused(`device enroll --tpm --show-id --tcti ${blank.tcti}`, 1, /hierarchy has a password/);
    await blank.tool('changeauth -c endorsement -p secret');
  });

  it('is refused with an AK that is not restricted', async () => {
    await made.toolAndFlush('createprimary -G ecc -c parent.ctx');
    await made.toolAndFlush(
      'create -C parent.ctx -G ecc:ecdsa -u ak.pub -r ak.priv -a fixedtpm|fixedparent|sensitivedataorigin|userwithauth|sign',
    );
    const request = {
      ekCerts: [made.read('ek-certificate.der').toString('base64')],
      params: { public: made.read('ak.pub').subarray(2).toString('base64') },
    };
    const answer = await rootline.fetch('/attest', { method: 'POST', body: JSON.stringify(request) });
    expect([answer.status, await answer.json()]).toMatchObject([
      400,
      { code: 'ATTESTATION_KEY_UNFIT', detail: expect.stringContaining('restricted') },
    ]);
  });
});

describe('a TPM, through Go', () => {
  let id: string;
  beforeAll(async () => {
    ({ id } = await admin.createDevice({ ekHash: await ekHashOf(forGo, 'rsa') }));
  });
  afterEach(() => forGo.tool('flushcontext -t'));

  it.each(['google', 'smallstep'])("enrolls with %s's go-attestation", async (library) => {
    mkdirSync(file(library));
    const args = [library, forGo.socket, rootline.url, rootline.path('root.pem')];
    const { code, stderr } = await run(deviceClients, args, { cwd: file(library) });
    expect(code, stderr).toBe(0);
    await expectChainVerifies(`${library}/chain.pem`);
    expect(leafIn(`${library}/chain.pem`).subject).toBe(`OU=attested\nCN=${id}`);
    // The residency policy, which only its maker's certificate earns.
    expect(await textOf(`${library}/ak.pem`)).toContain('Policy: 2.23.133.11.1.1');
  });
});

it('enrolls a DICE node, under policy, and again after each change of firmware', async () => {
  await using node = new DiceNode(randomBytes(32));
  await node.start();
  const layer = (name: string, mode = 'normal') =>
    openssl.save(JSON.stringify({ mode, codeHash: randomBytes(64).toString('hex') }), name);
  const line = (flags: string) => enroll(`--dice --socket ${node.socket} --state-dir dice ${flags}`);
  const shown = await cli.json(`device enroll --dice --socket ${node.socket} --show-id`);
  const { id } = await admin.createDevice(shown);

  await cli.refused(
    line(layer('debug.json', 'debug')),
    1,
    /debug.*badAttestationStatement.*deviceDicePolicy/,
  );
  const first = await cli.json(line(layer('v1.json')));
  expect(first).toMatchObject({
    issued: true,
    deviceId: id,
    keyAlgorithm: 'mldsa65-ecdsa-p256',
    keyFile: null,
  });
  // id-MLDSA65-ECDSA-P256-SHA512, for the key and for the CA's signature.
  expect(await textOf('dice/current/chain.pem')).toMatch(
    /Signature Algorithm: 1\.3\.6\.1\.5\.5\.7\.6\.45\n.*Public Key Algorithm: 1\.3\.6\.1\.5\.5\.7\.6\.45\n/s,
  );
  expect(await cli.json(line('v1.json'))).toMatchObject({ issued: false, serial: first.serial });
  expect(await cli.json(line(layer('v2.json')))).toMatchObject({ issued: true, deviceId: id });

  await cli.ok(`dice promote ${layer('os.json')} --chain boot.pem --socket ${node.socket}`);
  await cli.refused(line('v2.json'), 1, /belongs to the identity.*check --above/);
  expect(await cli.json(line('v2.json --above boot.pem --key-type ecdsa-p256'))).toMatchObject({
    issued: true,
    deviceId: id,
    keyAlgorithm: 'ecdsa-p256',
  });
  expect((await admin.getDevice(id)).claims.layers).toHaveLength(2);
});

describe('a token, through the command line', () => {
  const line = (flags = '') => enroll(`--token-file pump.token --state-dir pump ${flags}`).trim();
  const newToken = async (deviceId?: string) =>
    openssl.save(`${(await admin.createTicket({ kind: 'token', deviceId })).secret}\r\n`, 'pump.token');
  let first: { deviceId: string; serial: string };

  it('gets the same certificate again if the first was lost', async () => {
    await newToken();
    // A folder in the link's way fails the run after the server has answered.
    mkdirSync(file('pump/current.tmp'), { recursive: true });
    writeFileSync(file('pump/format.json'), '{"version":1}');
    await cli.refused(line(), 1, /cannot write .*current/);
    const lost = leafIn('pump/1/chain.pem').serialNumber.toLowerCase();
    rmSync(file('pump/current.tmp'), { recursive: true });
    first = await cli.json(line());
    expect(first).toMatchObject({ issued: true, serial: lost });
    await expectChainVerifies('pump/current/chain.pem');
    await cli.refused(
      enroll('--token-file pump.token --state-dir thief'),
      1,
      /has been used.*device ticket create/,
    );
  });

  it('renews by its certificate, with a new key, and runs a hook until it has succeeded', async () => {
    rmSync(file('pump.token'));
    const before = leafIn('pump/current/chain.pem').publicKey;
    writeFileSync(file('hook'), '#!/bin/sh\ncat "$1" "$2" >deployed/all.pem\n', { mode: 0o700 });
    expect(await cli.run(line('--force --renew-hook hook'))).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('the hook'),
    });
    mkdirSync(file('deployed'));
    expect(await cli.json(line('--renew-hook hook'))).toMatchObject({
      issued: false,
      deviceId: first.deviceId,
    });
    expect(leafIn('deployed/all.pem').publicKey.equals(before)).toBe(false);
    expect(await openssl.ok('pkey -in deployed/all.pem -pubout')).toBe(
      await openssl.ok('x509 -in deployed/all.pem -noout -pubkey'),
    );
  });

  it('takes a new token once its certificate is revoked', async () => {
    await admin.revokeCertificate(leafIn('pump/current/chain.pem').serialNumber.toLowerCase(), {
      reason: 'superseded',
    });
    await newToken(first.deviceId);
    // On the server's machine, the data directory names it.
    const { stdout, stderr } = await cli.run(
      'device enroll --token-file pump.token --state-dir pump --data-dir .rootline --json',
    );
    expect(stderr).toMatch(/cannot renew itself.*revoked/);
    expect(JSON.parse(stdout)).toMatchObject({ issued: true, deviceId: first.deviceId });
  });
});

describe('EST', () => {
  it('enrolls and renews with curl and OpenSSL, as the docs say', async () => {
    const blocks = blocksOf('device-enrollment.md').filter(({ marker }) => marker === 'run');
    expect(rootline.endpoints.enrollment).toBe(rootline.url);
    const printed = await shellIn(rootline.home, { no_proxy: '*' }).sh(
      blocks.map(({ text }) => text).join('\n'),
    );
    expect(printed).toContain('renewed.pem: OK');
    const [first, renewed] = [leafIn('device.pem'), leafIn('renewed.pem')];
    expect(renewed.subject).toBe(first.subject);
    expect(renewed.subject).toMatch(/^OU=unattested\n/);
    expect(renewed.serialNumber).not.toBe(first.serialNumber);

    const attributes = openssl.save(await (await rootline.fetch('/.well-known/est/csrattrs')).text());
    expect(
      (await openssl.ok(`asn1parse -i -in ${attributes}`))
        .match(/(?<=(cons|prim): ).*\S/g)!
        .map((one) => one.replace(/ +:/, ':')),
    ).toEqual([
      ...['SEQUENCE', ' SEQUENCE', '  OBJECT:id-ecPublicKey', '  SET', '   OBJECT:prime256v1'],
      ' OBJECT:ecdsa-with-SHA256',
    ]);
  });

  it("answers in one line to a client that sends no User-Agent, as strongSwan's pki needs", async () => {
    const fetched = async (...flags: string[]) => {
      const args = ['-fsS', '--noproxy', '*', '--cacert', file('roots.pem'), ...flags];
      return (await run('curl', [...args, `${rootline.url}/.well-known/est/cacerts`])).stdout;
    };
    const lines = await fetched();
    expect(lines).toMatch(/^[\w+/]{64}\r\n/);
    expect(await fetched('-H', 'User-Agent:')).toBe(lines.replaceAll('\r\n', ''));
  });
});
