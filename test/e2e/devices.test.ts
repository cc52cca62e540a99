import 'reflect-metadata';
import { createHmac, randomBytes, X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as x509 from '@peculiar/x509';
import {
  SoftwareAuthenticator,
  SoftwareTpm,
  TestAuthority,
  testDiceDevice,
  testVendor,
  USUAL_ATTRIBUTES,
} from '@rootline/attestation/testing';
import type { RootlineClient } from '@rootline/client';
import { toHex, toPem, utf8, writeSequence } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { sha256 } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { createRequest, writeDeviceName } from '@rootline/x509';
import { decode } from 'cbor-x';
import { Webhook } from 'standardwebhooks';
import { Agent } from 'undici';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { AcmeClient, splitChain } from '../support/acme-client.ts';
import { adminOf, clientOf, newRequest, outcomeOf } from '../support/api.ts';
import { cliIn } from '../support/cli.ts';
import { makeCsr } from '../support/csr.ts';
import { csrOf, deviceOrder, verdictOf } from '../support/device-order.ts';
import { startHttpsMock } from '../support/https-mock.ts';
import { Rootline } from '../support/rootline.ts';
import { until } from '../support/wait.ts';

const [apple, yubico, google] = await Promise.all([
  testVendor('Apple'),
  testVendor('Yubico'),
  testVendor('Google'),
]);
const [tpmMaker, keyMaker] = await Promise.all([TestAuthority.create('TPMs'), TestAuthority.create('Keys')]);
const SECRET = randomBytes(32).toString('base64');

let rootline: Rootline;
let admin: RootlineClient;
let account: AcmeClient;
let isWebhookDown = false;
const observed: any[] = [];
const webhook = await startHttpsMock(async (request, response) => {
  const { type, data } = new Webhook(SECRET).verify(
    Buffer.concat(await request.toArray()),
    request.headers as any,
  ) as any;
  if (type === 'device.enrolled') observed.push(data);
  response.writeHead(isWebhookDown ? 500 : 200).end(JSON.stringify({ allow: null }));
});

function fileOf(name: string, content: string) {
  writeFileSync(join(rootline.home, name), content);
  return join(rootline.home, name);
}

beforeAll(async () => {
  rootline = await Rootline.prepare({ ROOTLINE_LOG_LEVEL: 'debug' });
  const vendors = { apple, step: yubico, 'android-key': google, 'tpm-ek': tpmMaker, packed: keyMaker };
  const hook = {
    url: webhook.url,
    secretFile: fileOf('secret', SECRET),
    caFile: fileOf('hook.pem', webhook.roots),
  };
  const settings = {
    deviceRoots: Object.fromEntries(
      Object.entries(vendors).map(([name, { root }]) => [
        name,
        [fileOf(name, toPem('CERTIFICATE', root.der))],
      ]),
    ),
    deviceAndroidRevocationList: fileOf('status.json', '{"entries": {}}'),
    deviceAppleMode: 'ticket',
    deviceUnknown: 'pending',
    deviceRules: { locked: { formats: ['android-key'], claim: 'deviceLocked', equals: true } },
    deviceAuthorizers: ['inventory', 'webhook'],
    deviceAuthorizerWebhook: hook,
    deviceObserverWebhooks: { siem: hook },
    profiles: { named: { devices: 'named', issuer: 'classic' } },
    deviceProfiles: { apple: 'named' },
  };
  await rootline.start({ ROOTLINE_CONFIG: fileOf('settings.json', JSON.stringify(settings)) });
  admin = clientOf(rootline, adminOf(rootline));
  account = await AcmeClient.register(rootline);
});
afterAll(async () => {
  webhook[Symbol.dispose]();
  await rootline?.[Symbol.asyncDispose]();
});

const newSerial = () => `SN${randomBytes(6).toString('hex')}`;
const listed = async () =>
  (await admin.createDevice({ serial: newSerial() })) as { id: string; serial: string };
const base64 = (bytes: Uint8Array) => Buffer.from(bytes).toString('base64');
const inBase64 = (fields: object) =>
  Object.fromEntries(Object.entries(fields).map(([name, bytes]) => [name, base64(bytes)]));

async function yubiKey(serial: string, by = account) {
  const device = await deviceOrder(by, serial);
  return { ...device, attest: (more = {}) => device.answer(yubico.step({ ...device, serial, ...more })) };
}

describe('device-attest-01', () => {
  it('gives a certificate that names no hardware, and tells the log and the observers', async () => {
    const { id, serial } = await admin.createDevice({
      serial: newSerial(),
      names: [{ type: 'dns', value: 'Pump.test' }],
    });
    const device = await yubiKey(serial!);
    expect(await device.attest()).toBe('valid');
    const { leaf, issuers } = await device.certificate();
    expect(leaf).toMatchObject({
      subject: `OU=attested\nCN=${id}`,
      subjectAltName: `URI:urn:rootline:device:${id}, DNS:pump.test`,
      keyUsage: ['1.3.6.1.5.5.7.3.2'],
    });
    expect([leaf.verify(issuers[0]!.publicKey), leaf.raw.includes(serial!)]).toEqual([true, false]);

    const certificate = { serial: leaf.serialNumber.toLowerCase(), purpose: 'attested' };
    expect(await admin.getDevice(id)).toMatchObject({
      format: 'step',
      claims: { firmwareVersion: '5.7.4' },
      certificates: [certificate],
    });
    expect(
      await until('the webhook has heard', () => observed.find(({ device }) => device.id === id)),
    ).toMatchObject({ certificate, device: { serial } });
    const events = await until('it is in the events tree', async () => {
      const size = (await (await rootline.fetch('/log/events/checkpoint')).text()).split('\n')[1];
      const entries = await (await rootline.fetch(`/log/events/tile/entries/000.p/${size}`)).text();
      return entries.includes(certificate.serial) && entries;
    });
    expect(events).not.toContain(serial);

    // Neither an earlier authorization nor the API stands in for attesting again.
    expect((await yubiKey(serial!)).order.status).toBe('pending');
    expect(await outcomeOf(admin.renewCertificate(certificate.serial))).toBe('PROFILE_FORBIDDEN');
    expect((await account.revoke(leaf)).status).toBe(200);
  });

  it("refuses a replay, another account's statement, another device's serial and a root of another format", async () => {
    const [{ serial }, other] = [await listed(), await listed()];
    const first = await yubiKey(serial);
    const statement = await yubico.step({ ...first, serial });
    expect(await first.answer(statement)).toBe('valid');
    expect(await (await yubiKey(serial)).answer(statement)).toMatch(/^badAttestationStatement ATTESTATION_/);

    const stolen = await yubiKey(serial, await AcmeClient.register(rootline));
    const challenge = {
      ...stolen.challenge,
      keyAuthorization: await account.keyAuthorization(stolen.challenge.token),
    };
    expect(await stolen.attest({ challenge })).toMatch(/^badAttestationStatement ATTESTATION_/);
    expect(await (await yubiKey(serial)).attest({ serial: other.serial })).toMatch(
      /^badAttestationStatement DEVICE_IDENTIFIER_MISMATCH: the statement attests "SN/,
    );
    expect(await (await yubiKey(serial)).attest({ serial: undefined })).toMatch(/attests no serial/);
    const foreign = await yubiKey(serial);
    expect(await foreign.attest({ issuer: apple.ca })).toMatch(
      /^badAttestationStatement ATTESTATION_UNTRUSTED/,
    );

    // There is no second try, and no certificate.
    expect(await foreign.attest()).toMatch(/ATTESTATION_UNTRUSTED/);
    await expect(foreign.certificate()).rejects.toThrow('orderNotReady');
  });

  it('refuses a CSR with another key or another device in it, and then takes the right one', async () => {
    const { serial } = await listed();
    const device = await yubiKey(serial);
    await device.attest();
    const finalize = async (csr: Uint8Array) => verdictOf((await account.finalize(device.order, csr)).body);
    const P256 = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
    const keys = {
      privateKey: await crypto.subtle.importKey('pkcs8', device.key.exportPkcs8(), P256, false, ['sign']),
      publicKey: await crypto.subtle.importKey('spki', device.key.publicKey.spki, P256, true, ['verify']),
    };
    async function naming(value: string) {
      const extensions = [
        new x509.Extension(
          '2.5.29.17',
          false,
          writeSequence(writeDeviceName({ type: 'permanent-identifier', value })),
        ),
      ];
      return Buffer.from(
        (await x509.Pkcs10CertificateRequestGenerator.create({ keys, signingAlgorithm: P256, extensions }))
          .rawData,
      );
    }
    expect(await finalize(await makeCsr([]))).toMatch(/^badCSR .*not the attested key/);
    const hybrid = {
      signer: device.key,
      altSigner: await generateKey('ml-dsa-65'),
      names: [{ type: 'dns', value: 'a.test' }],
    } as const;
    expect(await finalize(await createRequest(hybrid))).toMatch(/^badCSR .*alternative key/);
    expect(await finalize(await naming('other'))).toMatch(/^badCSR .*not ordered/);
    expect(await finalize(await naming(serial))).toBe('valid');
  });

  it('refuses an order whose two identifiers are of two devices', async () => {
    const key = await generateKey('ecdsa-p256');
    const [first, second] = [await enrolledTpm(), await enrolledTpm()];
    const identifiers = [
      { type: 'permanent-identifier', value: first.deviceId },
      { type: 'hardware-module', value: `${second.ekHash}/2.23.133.1.2` },
    ];
    const order = await account.order([], { identifiers });
    for (const [at, { tpm, x5c }] of [first, second].entries()) {
      const { url, token } = await account.challengeOf(order.authorizations[at], 'device-attest-01');
      const attObj = Buffer.from(
        await tpm.attest(key.publicKey, await account.keyAuthorization(token), x5c),
      ).toString('base64url');
      expect((await account.post(url, { attObj })).body.status).toBe('valid');
    }
    expect(verdictOf((await account.finalize(order, await csrOf(key))).body)).toMatch(
      /^unauthorized DEVICE_MISMATCH/,
    );
  });

  it.each([
    [{ identifiers: [{ type: 'hardware-module', value: 'no-type' }] }, /^malformed .*SERIAL\/OID/],
    [{ identifiers: [{ type: 'permanent-identifier', value: 'a/b' }] }, /^malformed .*only an OID/],
    [{ identifiers: [{ type: 'permanent-identifier', value: '\ud800' }] }, /^malformed .*Unicode/],
    [
      {
        identifiers: [
          { type: 'permanent-identifier', value: 'a' },
          { type: 'dns', value: 'a.test' },
        ],
      },
      /^rejectedIdentifier/,
    ],
    [{ profile: 'hybrid' }, /^invalidProfile/],
    [{ notAfter: '2100-01-01T00:00:00Z' }, /^malformed PERIOD_FORBIDDEN/],
    [{ identifiers: [{ type: 'dns', value: 'a.test' }], profile: 'device' }, /^invalidProfile/],
  ])('refuses the order %j', async (change, verdict) => {
    const { body } = await account.newOrder([], {
      identifiers: [{ type: 'permanent-identifier', value: 'a' }],
      ...change,
    });
    expect(verdictOf(body)).toMatch(verdict);
  });

  it('refuses a compound statement, and an order whose entry has changed since it attested', async () => {
    const { id, serial } = await listed();
    const [mixed, early] = [await yubiKey(serial), await yubiKey(serial)];
    const parts = [await yubico.step({ ...mixed, serial }), await apple.apple({ ...mixed, serial })];
    expect(
      await mixed.answer(encodeCbor({ fmt: 'compound', attStmt: parts.map((part) => decode(part)) })),
    ).toMatch(/^badAttestationStatement ATTESTATION_FORMAT/);
    await early.attest();
    await admin.updateDevice(id, { serial: newSerial() });
    await expect(early.certificate()).rejects.toThrow('no longer counts');
  });

  it('keeps the challenge open while an authorizer is away', async () => {
    const device = await yubiKey((await listed()).serial);
    isWebhookDown = true;
    expect(await device.attest().finally(() => (isWebhookDown = false))).toMatch(
      /^serverInternal AUTHORIZER_UNAVAILABLE/,
    );
    expect(await device.attest()).toBe('valid');
  });

  it('makes an unknown device wait, and a blocked one lose its certificates and its orders', async () => {
    const serial = newSerial();
    const cli = cliIn(rootline.home, { ROOTLINE_DATA_DIR: rootline.path() });
    expect(await (await yubiKey(serial)).attest()).toMatch(/^unauthorized DEVICE_PENDING/);
    expect(
      (await cli.json(`device list --state pending --search ${serial.toLowerCase()}`)).items,
    ).toMatchObject([{ serial }]);
    expect(await cli.ok(`device approve ${serial}`)).toMatch(/State +approved[^]*firmwareVersion: 5.7.4/);

    const [done, waiting] = [await yubiKey(serial), await yubiKey(serial)];
    for (const device of [done, waiting]) await device.attest();
    const { leaf } = await done.certificate();
    await cli.ok(`device block ${serial}`);
    expect(await admin.getCertificate(leaf.serialNumber)).toMatchObject({
      status: 'revoked',
      revocationReason: 'privilegeWithdrawn',
    });
    expect(await (await yubiKey(serial)).attest()).toMatch(/^unauthorized DEVICE_BLOCKED/);
    await admin.approveDevice(leaf.subject.slice(-32));
    await expect(waiting.certificate()).rejects.toThrow('no longer counts');
  });

  it("holds an Android phone to the rules and to Google's list", async () => {
    const { serial } = await listed();
    async function attest(more = {}) {
      const device = await deviceOrder(account, serial);
      return device.answer(google.androidKey({ ...device, serial, ...more }));
    }
    expect(await attest({ deviceLocked: false })).toMatch(
      /^unauthorized DEVICE_RULE_FAILED: .*deviceLocked is "false"/,
    );
    expect(await attest()).toBe('valid');
    fileOf(
      'status.json',
      JSON.stringify({ entries: { [toHex(google.ca.certificate.serial)]: { status: 'REVOKED' } } }),
    );
    expect(await attest()).toMatch(/^badAttestationStatement ATTESTATION_REVOKED/);
  });

  it("takes an Apple device's ticket once, and only with a nonce", async () => {
    const [serial, secret] = [newSerial(), `mdm/${newSerial()}`];
    await admin.createTicket({ kind: 'apple', secret });
    async function attest(identifier: string, more = {}) {
      const device = await deviceOrder(account, identifier);
      return { ...device, verdict: await device.answer(apple.apple({ ...device, serial, ...more })) };
    }
    expect(
      (await attest(secret, { extensions: { '1.2.840.113635.100.8.11.1': undefined } })).verdict,
    ).toMatch(/^badAttestationStatement .*no nonce/);
    const { leaf } = await (await attest(secret)).certificate();
    expect(
      leaf.raw.includes(Buffer.from(writeDeviceName({ type: 'permanent-identifier', value: serial }))),
    ).toBe(true);
    expect([leaf.issuer, leaf.raw.includes(secret)]).toEqual([expect.stringMatching(/classic/i), false]);
    expect((await attest(secret)).verdict).toMatch(/^unauthorized TICKET_INVALID: .*used/);
    expect((await attest(serial)).verdict).toMatch(/^unauthorized TICKET_INVALID/);
    expect(rootline.child.stderr).not.toContain(secret);
  });

  it('gives a registered DICE device a composite certificate, unless it is in debug mode', async () => {
    const dice = await testDiceDevice();
    async function attest(layer = {}) {
      const device = await deviceOrder(account, dice.rootId);
      return {
        ...device,
        verdict: await device.answer(dice.attest(device.key, device.challenge.keyAuthorization, layer)),
      };
    }
    expect((await attest()).verdict).toMatch(/DEVICE_PENDING/);
    await admin.approveDevice(
      (await admin.listDevices({ state: 'pending' })).items.find(
        ({ diceRootId }) => diceRootId === dice.rootId,
      )!.id,
    );
    expect((await attest({ mode: 'debug' })).verdict).toMatch(/^badAttestationStatement .*mode debug/);
    const { leaf } = await (await attest()).certificate();
    expect((await admin.getCertificate(leaf.serialNumber)).form).toBe('composite');
  });
});

async function postJson(path: string, body: object) {
  return (await (await rootline.fetch(path, { method: 'POST', body: JSON.stringify(body) })).json()) as any;
}

const requestOf = async (tpm: SoftwareTpm) => ({
  ek: base64(tpm.ek.spki),
  ekCerts: tpm.ekCertificate ? [base64(tpm.ekCertificate.der)] : null,
  params: inBase64(await tpm.akEvidence()),
});
const open = (tpm: SoftwareTpm, idObject: string, encryptedSecret: string) =>
  tpm.activateCredential({
    idObject: Buffer.from(idObject, 'base64'),
    encryptedSecret: Buffer.from(encryptedSecret, 'base64'),
  });

async function enrolledTpm(
  maker?: TestAuthority,
  more: (tpm: SoftwareTpm) => Promise<object> | object = () => ({}),
) {
  const tpm = await SoftwareTpm.create({ maker });
  const ekHash = toHex(sha256(tpm.ek.spki));
  await admin.createDevice({ ekHash });
  const challenge = await postJson('/attest', { ...(await requestOf(tpm)), ...(await more(tpm)) });
  const secret = base64(open(tpm, challenge.credential, challenge.secret));
  const answer = await postJson('/secret', { secret });
  return {
    ...answer,
    tpm,
    ekHash,
    secret,
    x5c: answer.chain.map((der: string) => Buffer.from(der, 'base64')),
  };
}

describe('the TPM attestation CA', () => {
  const policiesOf = (der: string | Buffer) =>
    new x509.X509Certificate(der).getExtension(x509.CertificatePolicyExtension)!.policies;

  it("asserts residency only on its maker's word, and gives an EK certificate to a TPM without one", async () => {
    const { publicKey } = await generateKey('ecdsa-p256');
    const genuine = await enrolledTpm(tpmMaker, async (tpm) => ({
      key: inBase64(await tpm.certify(publicKey)),
      certificates: ['ldevid'],
    }));
    expect([genuine.chain[0], genuine.certificates.ldevid[0]].map(policiesOf)).toEqual([
      ['2.23.133.11.1.1', '2.23.133.11.1.3'],
      ['2.23.133.11.1.1', '2.23.133.11.1.2'],
    ]);
    expect(new X509Certificate(genuine.x5c[0]).subjectAltName).toContain(
      `URI:urn:ek:sha256:${base64(sha256(genuine.tpm.ek.spki))}`,
    );
    expect((await postJson('/secret', { secret: genuine.secret })).code).toBe('ACTIVATION_FAILED');

    const stranger = await enrolledTpm(keyMaker, () => ({ certificates: ['ek'] }));
    expect(policiesOf(stranger.chain[0])).toEqual(['2.23.133.11.1.3']);
    expect(new X509Certificate(Buffer.from(stranger.certificates.ek[0], 'base64')).keyUsage).toEqual([
      '2.23.133.8.1',
    ]);
    expect((await admin.getDevice(stranger.deviceId)).claims).toEqual({
      ekHash: stranger.ekHash,
      ekCertified: false,
    });
  });

  it.each([
    ['an unrestricted AK', { akAttributes: USUAL_ATTRIBUTES.ak & ~0x10000 }, {}, /restricted/],
    ['an IAK, which is not turned on', {}, { certificates: ['iak'] }, /no iak/],
    ['an LDevID without a key', {}, { certificates: ['ldevid'] }, /needs a key/],
    ['a second EK certificate', { maker: tpmMaker }, { certificates: ['ek'] }, /maker's/],
    ['a TPM 1.2', {}, { tpmInfo: { version: 1 } }, /TPM 2.0/],
    ['no EK', {}, { ek: null }, /needs ek/],
  ])('refuses %s', async (_, options, change, reason) => {
    expect(
      (await postJson('/attest', { ...(await requestOf(await SoftwareTpm.create(options))), ...change }))
        .detail,
    ).toMatch(reason);
  });

  it("takes another TPM's EK certificate for none", async () => {
    const { ekCerts } = await requestOf(await SoftwareTpm.create({ maker: tpmMaker }));
    expect(policiesOf((await enrolledTpm(undefined, () => ({ ekCerts }))).chain[0])).toEqual([
      '2.23.133.11.1.3',
    ]);
  });

  it('accepts its AK certificate in an order until that is revoked, and no forgery or LDevID', async () => {
    const { publicKey } = await generateKey('ecdsa-p256');
    const { tpm, x5c, deviceId, certificates } = await enrolledTpm(tpmMaker, async (tpm) => ({
      key: inBase64(await tpm.certify(publicKey)),
      certificates: ['ldevid'],
    }));
    async function attest(chain: Buffer[], identifier = deviceId) {
      const device = await deviceOrder(account, identifier);
      return device.answer(tpm.attest(device.key.publicKey, device.challenge.keyAuthorization, chain));
    }
    expect(await attest(x5c)).toBe('valid');
    expect(await attest(x5c, (await listed()).serial)).toMatch(/DEVICE_IDENTIFIER_MISMATCH/);
    expect(await attest([x5c[0].with(-1, x5c[0].at(-1) ^ 1)])).toMatch(
      /UNTRUSTED: .*not one that this CA issued/,
    );
    expect(await attest([Buffer.from(certificates.ldevid[0], 'base64')])).toMatch(/UNTRUSTED: .*ldevid/);
    await admin.revokeCertificate(new X509Certificate(x5c[0]).serialNumber);
    expect(await attest(x5c)).toMatch(/UNTRUSTED: the AK certificate is revoked/);
  });

  it('works within an order, with one try and only for that order', async () => {
    const tpm = await SoftwareTpm.create({ maker: tpmMaker, ek: 'rsa' });
    const { serial } = await admin.createDevice({ serial: newSerial(), ekHash: base64(sha256(tpm.ek.spki)) });
    async function begin(signed?: string) {
      const device = await deviceOrder(account, serial!, { challengeType: 'tpm-activate-01' });
      const { keyAuthorization } = device.challenge;
      const key = inBase64(await tpm.certify(device.key.publicKey, sha256(utf8(signed ?? keyAuthorization))));
      const begun = await device.post({ ...(await requestOf(tpm)), key });
      const mac =
        begun.idObject &&
        createHmac('sha256', open(tpm, begun.idObject, begun.encryptedSecret))
          .update(keyAuthorization)
          .digest('base64url');
      return { ...device, begun, mac };
    }
    const [right, wrong] = [await begin(), await begin()];
    expect(await right.post()).toEqual({ ...right.begun, status: 'pending' });
    expect(verdictOf(await wrong.post({ mac: right.mac }))).toMatch(
      /^badAttestationStatement ACTIVATION_FAILED/,
    );
    expect((await wrong.post({ mac: wrong.mac })).status).toBe('invalid');
    expect(verdictOf((await begin('another')).begun)).toMatch(/^badAttestationStatement/);
    expect((await right.post({ mac: right.mac })).status).toBe('valid');
    expect((await right.certificate()).leaf.subject).toContain('OU=attested');
  });
});

describe('an unattested device', () => {
  async function send(
    path: string,
    { token, identity, csr }: { token?: string; identity?: { cert: string; key: string }; csr: string },
  ) {
    const dispatcher = new Agent({ connect: { ca: rootline.read('root.pem'), ...identity } });
    const headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
    const response = await rootline.fetch(rootline.endpoints.enrollment + path, {
      method: 'POST',
      body: csr,
      headers,
      dispatcher,
    });
    const text = await response.text().finally(() => dispatcher.close());
    return response.ok ? text : `${response.status} ${JSON.parse(text).code}`;
  }

  it('enrolls by token, is marked, and renews by its certificate until that is revoked', async () => {
    const [{ secret: token }, { csr, key }, next] = [
      await admin.createTicket(),
      await newRequest(['ignored.test']),
      await newRequest(['a.test']),
    ];
    expect(await send('/enroll', { csr })).toBe('401 CREDENTIALS_MISSING');
    const cert = await send('/enroll', { token, csr });
    const [leaf] = splitChain(cert);
    expect([leaf!.subject, leaf!.subjectAltName]).toEqual([
      expect.stringContaining('OU=unattested'),
      expect.stringMatching(/^URI:urn:rootline:device:\w+$/),
    ]);
    expect(await send('/enroll', { token, csr: next.csr })).toBe('401 TICKET_INVALID');
    expect(await send('/.well-known/est/simplereenroll', { token, csr })).toBe(
      '401 CLIENT_CERTIFICATE_REQUIRED',
    );

    const renewal = { identity: { cert, key }, csr: next.csr };
    expect(splitChain(await send('/enroll', renewal))[0]!.subject).toBe(leaf!.subject);
    await admin.revokeCertificate(leaf!.serialNumber);
    expect(await send('/enroll', renewal)).toBe('401 CLIENT_CERTIFICATE_REVOKED');
    expect(rootline.child.stderr).not.toContain(token);
  });

  it('cannot renew with an attested certificate, or with one from the API', async () => {
    const { csr, key } = await newRequest(['a.test']);
    const device = await yubiKey((await listed()).serial);
    await device.attest();
    const attested = {
      cert: (await device.certificate()).pem,
      key: toPem('PRIVATE KEY', device.key.exportPkcs8()),
    };
    expect(await send('/enroll', { csr, identity: attested })).toBe('403 DEVICE_MUST_ATTEST');
    const { certificate: cert } = await admin.issueCertificate({ csr });
    expect(await send('/enroll', { csr, identity: { cert, key } })).toBe('401 CLIENT_CERTIFICATE_INVALID');
  });
});

it("keeps a device's name from the API and from other devices", async () => {
  const value = `URN:rootline:device:${'0'.repeat(32)}`;
  const extensions = [new x509.SubjectAlternativeNameExtension([{ type: 'url', value }])];
  expect(await outcomeOf(admin.issueCertificate({ csr: base64(await makeCsr([], { extensions })) }))).toBe(
    'NAME_FORBIDDEN',
  );
  expect(await outcomeOf(admin.createDevice({ names: [{ type: 'uri', value }] }))).toBe('REQUEST_INVALID');
});

it('registers a security key that its vendor vouches for, and takes each of its answers once', async () => {
  const key = await SoftwareAuthenticator.create();
  const asked = ({ options }: any) => ({
    rpId: 'localhost',
    origin: rootline.url,
    challenge: Buffer.from(options.challenge, 'base64url'),
  });
  const register = async (more: object, by = admin, using = key) =>
    admin.registerSecurityKey({
      response: {
        ...(await using.register({ ...asked(await by.beginKeyRegistration({ name: 'Blue' })), ...more })),
      },
    });
  const colleague = clientOf(rootline, {
    apiKey: (await admin.createApiKey({ role: 'admin', owner: 'colleague' })).key,
  });
  expect(await outcomeOf(register({ attestation: 'self' }))).toBe('SECURITY_KEY_REFUSED');
  expect(await outcomeOf(register({ attestation: tpmMaker }))).toBe('ATTESTATION_UNTRUSTED');
  expect(await outcomeOf(register({ attestation: keyMaker }, colleague))).toBe('CEREMONY_UNKNOWN');
  const { id, ...device } = await register({ attestation: keyMaker });
  expect(device).toMatchObject({
    name: 'Blue',
    format: 'webauthn',
    attestationType: 'basic',
    claims: { fmt: 'packed', aaguid: key.aaguid },
  });
  await expect(register({ attestation: keyMaker })).rejects.toThrow('already registered');

  const assertion = async (using = key) => ({
    response: { ...(await using.assert(asked(await admin.beginKeyAssertion(id)))) },
  });
  const [earlier, later] = [await assertion(), await assertion()];
  expect((await admin.verifyKeyAssertion(id, later)).device.id).toBe(id);
  expect(await outcomeOf(admin.verifyKeyAssertion(id, later))).toBe('CEREMONY_UNKNOWN');
  await expect(admin.verifyKeyAssertion(id, earlier)).rejects.toThrow(/counter/);
  expect(
    await outcomeOf(admin.verifyKeyAssertion(id, await assertion(await SoftwareAuthenticator.create()))),
  ).toBe('SECURITY_KEY_REFUSED');
  await admin.blockDevice(id);
  expect(await outcomeOf(admin.verifyKeyAssertion(id, await assertion()))).toBe('DEVICE_BLOCKED');
});
