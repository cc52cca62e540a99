import 'reflect-metadata';
import { X509Certificate } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { ChannelCredentials, Client } from '@grpc/grpc-js';
import * as x509 from '@peculiar/x509';
import { SoftwareAuthenticator } from '@rootline/attestation/testing';
import { fromDataDirectory, type RootlineClient } from '@rootline/client';
import { toPem, utf8 } from '@rootline/codec';
import { CaService, CertificateService, SigningService } from '@rootline/contracts';
import { Health } from '@rootline/contracts/health';
import { readPrivateKeys } from '@rootline/hybrid';
import { Database } from '@rootline/store';
import { findEmbeddedPostgres } from '@rootline/store/embedded';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { z } from 'zod';
import { AcmeClient } from '../support/acme-client.ts';
import { adminOf, type Caller, callGrpc, clientOf, newRequest, outcomeOf } from '../support/api.ts';
import { deviceOrder } from '../support/device-order.ts';
import { selfSigned } from '../support/https-mock.ts';
import { Rootline } from '../support/rootline.ts';
import { until } from '../support/wait.ts';

const RPC = CertificateService.method;
const SCOPE = { profiles: ['hybrid', 'classic', 'ml-dsa'], names: { dns: ['*.team.test'] } };

let rootline: Rootline;
let admin: RootlineClient;
let document: any;
let described: any[];
const answered = new Set<string>();

const schemaOf = (content: any) => z.fromJSONSchema((Object.values(content)[0] as any).schema);

/** Holds every answer that the client gets to the served OpenAPI document. */
function checked(client: RootlineClient) {
  for (const { operationId, responses } of described) {
    const call = (client as any)[operationId];
    (client as any)[operationId] = async (...given: unknown[]) => {
      const answer = await call(...given);
      schemaOf(responses[200].content).parse(answer);
      answered.add(operationId);
      return answer;
    };
  }
  return client;
}

async function newTeam(owner: string, scope: object = SCOPE) {
  const { key: apiKey } = await admin.createApiKey({ role: 'issuer', owner, ...scope });
  return Object.assign(checked(clientOf(rootline, { apiKey })), { apiKey });
}

const send = (line: string, { apiKey }: Caller, body = '{}') => {
  const [method, path] = line.split(' ');
  return rootline.fetch(`/api/v1${path}`, {
    method,
    body: method === 'POST' ? body : undefined,
    headers: { 'content-type': 'application/json', ...(apiKey && { authorization: `Bearer ${apiKey}` }) },
  });
};

beforeAll(async () => {
  rootline = await Rootline.start({
    ROOTLINE_LOG_LEVEL: 'debug',
    ROOTLINE_DEVICE_SECURITY_KEYS: '{"conveyance": "none"}',
  });
  document = await (await rootline.fetch('/api/openapi.json')).json();
  described = Object.values<object>(document.paths).flatMap(Object.values);
  admin = checked(await fromDataDirectory(rootline.path()));
});
afterAll(() => rootline?.[Symbol.asyncDispose]());

it('finds every service of a new installation healthy', async () => {
  const { checks } = await admin.getHealth();
  expect(checks.map(({ name, status }) => `${name} ${status}`)).toEqual(
    'clock database issuers offline-crls admin-key keys master-key log enrollment log-events kafka'
      .split(' ')
      .map((name) => `${name} ok`),
  );
  expect(checks.at(-1)!.detail).toMatch(rootline.endpoints.kafka ? /for Kafka/ : /^Not used/);
});

describe('roles', () => {
  // Written out a second time on purpose: widening access must be done twice to pass.
  const ALLOWED: Record<string, string> = {
    'GET /whoami': 'admin auditor issuer signer',
    'POST /certificates': 'admin issuer',
    'POST /certificates/batch': 'admin issuer',
    'GET /certificates': 'admin auditor issuer',
    'GET /certificates/{serial}': 'admin auditor issuer',
    'POST /certificates/{serial}/renew': 'admin issuer',
    'POST /certificates/{serial}/revoke': 'admin issuer',
    'POST /revocations': 'admin',
    'GET /restores': 'admin auditor',
    'POST /recoveries': 'admin',
    'GET /report': 'admin auditor issuer',
    'GET /health': 'admin auditor',
    'GET /profiles': 'admin auditor issuer',
    'GET /issuers': 'admin auditor',
    'POST /hierarchies/{hierarchy}/rotate': 'admin',
    'POST /hierarchies/{hierarchy}/roll-over': 'admin',
    'POST /hierarchies/{hierarchy}/request': 'admin',
    'POST /hierarchies/{hierarchy}/complete': 'admin',
    'POST /hierarchies/{hierarchy}/import': 'admin',
    'POST /issuers/{name}/export': 'admin',
    'POST /issuers/{name}/offline': 'admin',
    'POST /issuers/{name}/online': 'admin',
    'GET /custody/keys': 'admin auditor',
    'POST /custody/master-key/rotate': 'admin',
    'POST /keys': 'admin',
    'GET /keys': 'admin auditor',
    'POST /keys/{id}/revoke': 'admin',
    'POST /acme/external-keys': 'admin',
    'GET /acme/external-keys': 'admin auditor',
    'POST /acme/external-keys/{id}/revoke': 'admin',
    'POST /acme/renewals': 'admin',
    'GET /acme/profile-moves': 'admin auditor',
    'POST /acme/profile-moves/undo': 'admin',
    'POST /log/trees/{name}/freeze': 'admin',
    'GET /certificates/{serial}/details': 'admin auditor issuer',
    'GET /report/issuance': 'admin auditor',
    'POST /console/links': 'admin',
    'GET /console/users': 'admin auditor',
    'POST /console/users/{name}/remove': 'admin',
    'POST /console/passkeys/options': 'admin auditor',
    'POST /console/passkeys': 'admin auditor',
    'GET /console/passkeys': 'admin auditor',
    'POST /console/passkeys/{id}/remove': 'admin auditor',
    'GET /acme/accounts': 'admin auditor',
    'GET /acme/failures': 'admin auditor',
    'POST /signing/accounts': 'admin',
    'GET /signing/accounts': 'admin auditor signer',
    'GET /signing/accounts/{account}': 'admin auditor signer',
    'POST /signing/accounts/{account}': 'admin',
    'POST /signing/accounts/{account}/keys': 'admin signer',
    'GET /signing/accounts/{account}/keys': 'admin auditor signer',
    'GET /signing/accounts/{account}/keys/{key}': 'admin auditor signer',
    'POST /signing/accounts/{account}/keys/{key}/rotate': 'admin signer',
    'POST /signing/accounts/{account}/keys/{key}/artifacts': 'admin signer',
    'POST /signing/accounts/{account}/keys/{key}/payloads': 'admin signer',
    'POST /signing/accounts/{account}/keys/{key}/sign': 'admin signer',
    'POST /signing/accounts/{account}/keys/{key}/verify': 'admin auditor signer',
    'GET /signing/accounts/{account}/signatures': 'admin auditor signer',
    'GET /signing/accounts/{account}/signatures/{id}': 'admin auditor signer',
    'POST /signing/verify': 'admin auditor issuer signer',
    'POST /devices': 'admin',
    'GET /devices': 'admin auditor',
    'GET /devices/{id}': 'admin auditor',
    'POST /devices/{id}': 'admin',
    'POST /devices/{id}/approve': 'admin',
    'POST /devices/{id}/block': 'admin',
    'POST /devices/import': 'admin',
    'POST /devices/tickets': 'admin',
    'GET /devices/tickets': 'admin auditor',
    'POST /devices/tickets/{id}/revoke': 'admin',
    'POST /devices/security-keys/options': 'admin',
    'POST /devices/security-keys': 'admin',
    'POST /devices/{id}/assertions/options': 'admin',
    'POST /devices/{id}/assertions': 'admin',
    SignArtifact: 'admin signer',
    SignPayloads: 'admin signer',
    VerifyBundle: 'admin auditor issuer signer',
    VerifyPayload: 'admin auditor signer',
    GetPublicKey: 'admin auditor signer',
    ListSignatures: 'admin auditor signer',
    GetSignature: 'admin auditor signer',
    IssueCertificate: 'admin issuer',
    IssueCertificates: 'admin issuer',
    RenewCertificate: 'admin issuer',
    RevokeCertificate: 'admin issuer',
    GetCertificate: 'admin auditor issuer',
    SearchCertificates: 'admin auditor issuer',
  };
  const METHODS = [...CertificateService.methods, ...SigningService.methods];
  let callers: Record<string, Caller>;

  beforeAll(async () => {
    callers = {
      admin: adminOf(rootline),
      auditor: { apiKey: (await admin.createApiKey({ role: 'auditor', owner: 'audit' })).key },
      issuer: { apiKey: (await newTeam('walker')).apiKey },
      signer: { apiKey: (await admin.createApiKey({ role: 'signer', owner: 'walker' })).key },
    };
  });

  it('are given for every route and RPC', () => {
    const routes = Object.entries<object>(document.paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace('/api/v1', '')}`),
    );
    const all = [...routes, ...METHODS.map(({ name }) => name)];
    expect(all.sort()).toEqual(Object.keys(ALLOWED).sort());
  });

  it.each(Object.entries(ALLOWED))('admit to %s only %s', async (line, allowed) => {
    const rpc = METHODS.find(({ name }) => name === line);
    const outcome = async (caller: Caller) =>
      rpc
        ? outcomeOf(callGrpc(rootline, caller, rpc, { serial: '00' }))
        : (((await (await send(line.replaceAll(/{\w+}/g, '00'), caller)).json()) as any).code ?? 'OK');
    expect(await outcome({})).toBe('CREDENTIALS_MISSING');
    for (const [role, caller] of Object.entries(callers)) {
      const expected = allowed.includes(role)
        ? /^OK$|^REQUEST_INVALID$|^NOT_RESTORED$|NOT_FOUND$/
        : /^CALLER_FORBIDDEN$/;
      expect(await outcome(caller), role).toMatch(expected);
    }
  });
});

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

describe('the gRPC port', () => {
  const internal = () => ({
    roots: rootline.read('identities/admin/ca.crt'),
    serverName: 'ca.rootline.internal',
  });
  const credential = () => ({
    clientCertificate: {
      certificate: rootline.read('identities/admin/tls.crt'),
      key: rootline.read('identities/admin/tls.key'),
    },
  });

  it('serves the same operations', async () => {
    const team = await newTeam('grpc');
    const call = (method: keyof typeof RPC, request: object) =>
      callGrpc(rootline, team, RPC[method], request);
    const request = { csr: (await newRequest(['grpc.team.test'])).csr, idempotencyKey: 'once' };
    const { summary, pem, proof } = (await call('issueCertificate', request)).certificate;
    const { serial } = summary;
    expect(await team.issueCertificate({ csr: request.csr }, request)).toMatchObject({
      certificate: pem,
      proof: { index: Number(proof.index) },
    });
    const renewed = (await call('renewCertificate', { serial, lifetime: '1h' })).certificate.summary;
    expect((await call('revokeCertificate', { serial, reason: 'superseded' })).revoked).toBe(1);
    expect((await call('getCertificate', { serial })).certificate.summary.status).toBe('revoked');
    expect((await call('searchCertificates', { expiresBefore: summary.notAfter })).items).toEqual([renewed]);
    expect(await outcomeOf(call('searchCertificates', { expiresAfter: { seconds: 2n ** 60n } }))).toBe(
      'REQUEST_INVALID',
    );
  });

  it('has only the public contract and health under the public name', async () => {
    const UNIMPLEMENTED = 12;
    const caller = { ...adminOf(rootline), ...credential() };
    expect(await outcomeOf(callGrpc(rootline, caller, CaService.method.listRoots, {}))).toBe(UNIMPLEMENTED);
    expect(await callGrpc(rootline, {}, Health.method.check, {})).toMatchObject({ status: 1 });
  });

  it('takes no large message from a stranger', async () => {
    const RESOURCE_EXHAUSTED = 8;
    const request = { csr: 'x'.repeat(256 * 1024) };
    expect(await outcomeOf(callGrpc(rootline, {}, RPC.issueCertificate, request))).toBe(RESOURCE_EXHAUSTED);
  });

  it.each([
    ['100 requests', 100, 0, 0],
    ['more requests', 101, 0, 8],
    ['a large request', 1, 2048, 8],
  ])("limits a stranger's reflection stream: %s", async (_, count, size, status) => {
    const client = new Client(
      `127.0.0.1:${rootline.endpoints.grpc.split(':').at(-1)}`,
      ChannelCredentials.createSsl(Buffer.from(rootline.read('root.pem'))),
      { 'grpc.enable_http_proxy': 0, 'grpc.ssl_target_name_override': 'localhost' },
    );
    const asIs = (bytes: Buffer) => bytes;
    const stream = client.makeBidiStreamRequest(
      '/grpc.reflection.v1.ServerReflection/ServerReflectionInfo',
      asIs,
      asIs,
    );
    // Field 7, list_services, with a length of two bytes.
    const request = Buffer.concat([Buffer.of(0x3a, 0x80, size / 128), Buffer.alloc(size, 'x')]);
    for (let sent = 0; sent < count; sent++) stream.write(request);
    stream.on('error', () => undefined).resume();
    const ended = await new Promise((resolve) => stream.on('status', resolve).end());
    client.close();
    expect(ended).toMatchObject({ code: status });
  });

  it('demands an internal credential under the internal name', async () => {
    const UNAVAILABLE = 14;
    const listRoots = (caller: Caller) =>
      outcomeOf(callGrpc(rootline, caller, CaService.method.listRoots, {}, internal()));
    const { csr, key } = await newRequest(['admin.rootline.test']);
    const { certificate, chain } = await admin.issueCertificate({ csr });
    expect(await listRoots(credential())).toBe('OK');
    expect(await listRoots(adminOf(rootline))).toBe(UNAVAILABLE);
    expect(await listRoots({ clientCertificate: { certificate: certificate + chain.join(''), key } })).toBe(
      UNAVAILABLE,
    );
    expect(
      await outcomeOf(
        callGrpc(rootline, { clientCertificate: { certificate, key } }, RPC.searchCertificates, {}),
      ),
    ).toBe('CREDENTIALS_MISSING');
  });
});

describe('issuers', () => {
  it('are rotated and rolled over, and go offline and come back', async () => {
    const permitted = [{ type: 'dns', value: 'team.test' }] as const;
    const rotated = await admin.rotateIssuer('composite', { constraints: { permitted: [...permitted] } });
    expect(rotated).toMatchObject({ name: 'composite-issuing-2', constraints: { permitted, excluded: [] } });
    expect(await outcomeOf(admin.renewCertificate(rotated.serial!))).toBe('REQUEST_INVALID');
    const { name, crossCertificate } = await admin.rollRootOver('composite');
    expect(crossCertificate).toContain('BEGIN CERTIFICATE');

    const passphrase = 'correct horse battery';
    const { keys } = await admin.exportRootKeys(name, { passphrase });
    expect((await admin.takeRootOffline(name)).isOffline).toBe(true);
    const plain = (await readPrivateKeys(utf8(keys), passphrase)).map((key) =>
      toPem('PRIVATE KEY', key.exportPkcs8()),
    );
    expect((await admin.bringRootOnline(name, { keys: plain.join('') })).isOffline).toBe(false);
    expect(rootline.child.stderr).not.toContain(passphrase);
  });

  it('are certified by an external CA, or imported', async () => {
    const root = await selfSigned({ isCa: true });
    const { name, csr } = await admin.requestIssuer('corp');
    expect((await admin.listIssuers()).items).toContainEqual(
      expect.objectContaining({ name, state: 'pending' }),
    );
    const request = new x509.Pkcs10CertificateRequest(csr);
    const signed = await x509.X509CertificateGenerator.create({
      subject: request.subjectName,
      issuer: 'CN=Mock',
      notBefore: new Date(Date.now() - 60_000),
      publicKey: request.publicKey,
      signingKey: root.keys.privateKey,
      signingAlgorithm: { name: 'ECDSA', hash: 'SHA-256' },
      extensions: [new x509.BasicConstraintsExtension(true, 0, true)],
    });
    const chain = `${root.certificate}\n${signed.toString('pem')}`;
    expect(await admin.completeIssuer('corp', { chain })).toMatchObject({ name, state: 'active' });

    const old = await selfSigned({ isCa: true, serialNumber: '02' });
    expect(await admin.importIssuer('old', { chain: old.certificate, keys: old.key })).toMatchObject({
      role: 'root',
      serial: '02',
    });
  });
});

describe('API keys', () => {
  it('begin with one that only its owner can read', async () => {
    expect(rootline.read('admin.key')).toMatch(/^rlk_\w+\n$/);
    expect(statSync(rootline.path('admin.key')).mode & 0o777).toBe(0o600);
    expect(await admin.whoami()).toMatchObject({ role: 'admin', owner: 'key:admin' });
  });

  it('are shown once, never logged, and revoked at once', async () => {
    const { id, key } = await admin.createApiKey({ role: 'auditor', owner: 'brief' });
    const client = clientOf(rootline, { apiKey: key });
    expect((await client.whoami()).actor).toBe(`key:brief/${id}`);
    expect(await outcomeOf(admin.revokeApiKey(key))).toBe('API_KEY_NOT_FOUND');
    expect((await admin.revokeApiKey(id)).status).toBe('revoked');
    expect(await outcomeOf(client.whoami())).toBe('API_KEY_REVOKED');
    expect(await outcomeOf(callGrpc(rootline, { apiKey: key }, RPC.searchCertificates, {}))).toBe(
      'API_KEY_REVOKED',
    );

    const { items } = await admin.listApiKeys();
    const { nextCursor } = await admin.listApiKeys({ limit: 1 });
    expect((await admin.listApiKeys({ cursor: nextCursor! })).items).toEqual(items.slice(1));
    expect(JSON.stringify(items) + rootline.child.stderr).not.toContain(key.slice(-64));
  });

  it.each([
    ['an issuer without names', { names: undefined }, 'REQUEST_INVALID'],
    ['an auditor with a scope', { role: 'auditor' }, 'REQUEST_INVALID'],
    ['an owner of another kind', { owner: 'acme:1' }, 'REQUEST_INVALID'],
    ['too long a life', { lifetime: '3y' }, 'REQUEST_INVALID'],
    ['an unknown profile', { profiles: ['internal'] }, 'PROFILE_UNKNOWN'],
    ['a bad pattern', { names: { dns: ['a*.test'] } }, 'NAME_INVALID'],
  ])('are refused for %s', async (_, change: object, code) => {
    expect(await outcomeOf(admin.createApiKey({ role: 'issuer', owner: 'a', ...SCOPE, ...change }))).toBe(
      code,
    );
  });
});

describe('ACME', () => {
  it('has external keys, whose secret is shown once', async () => {
    const { secret, ...key } = await admin.createExternalKey({ owner: 'web', ...SCOPE });
    expect(secret).toMatch(/^[\w-]{43}$/);
    expect(key).toMatchObject({ owner: 'eab:web', status: 'valid', accounts: 0, maxAccounts: 1, ...SCOPE });
    expect((await admin.listExternalKeys()).items).toContainEqual(key);
    expect((await admin.revokeExternalKey(key.id)).status).toBe('revoked');
    expect(rootline.child.stderr).not.toContain(secret);
  });

  it('moves the owners of certificates that it issued, and no others', async () => {
    const subscriber = await AcmeClient.register(rootline);
    await subscriber.issue(['moved.localhost']);
    await admin.issueCertificate({ csr: (await newRequest(['moved.localhost'])).csr });
    expect(await admin.scheduleRenewal({ name: 'moved.localhost', moveTo: 'ml-dsa' })).toMatchObject({
      certificates: 1,
      owners: 1,
      outsideAcme: 1,
    });
    const owner = `acme:${subscriber.kid!.split('/').at(-1)}`;
    expect((await admin.listProfileMoves()).items).toEqual([{ owner, from: 'hybrid', to: 'ml-dsa' }]);
    expect(await admin.undoProfileMoves({ owner, to: 'classic' })).toEqual({ undone: 0 });
    expect(await admin.undoProfileMoves({ to: 'ml-dsa' })).toEqual({ undone: 1 });
    expect((await subscriber.order(['moved.localhost'])).profile).toBe('hybrid');
  });
});

it('serves a signing account from its creation to a verified bundle', async () => {
  const { createdAt } = await admin.createSigningAccount({ name: 'walk' });
  const account = await admin.updateSigningAccount('walk', { monthlyQuota: 3 });
  expect(account).toMatchObject({ members: ['key:walk'], monthlyQuota: 3, createdAt });
  expect((await admin.listSigningAccounts()).items).toEqual([account]);
  const first = await admin.createSigningKey('walk', { name: 'release' });
  const second = await admin.rotateSigningKey('walk', 'release');
  expect((await admin.listSigningKeys('walk')).items).toEqual([second]);
  expect(await admin.getSigningKey('walk', 'release', { version: 1 })).toEqual({
    ...first,
    latestVersion: 2,
  });

  const digests = { sha256: '0f'.repeat(32) };
  const { bundle, ...record } = await admin.signArtifact('walk', 'release', { name: 'app.tar', digests });
  expect(await admin.verifyBundle({ bundle, digests })).toMatchObject({
    id: record.id,
    version: 2,
    postQuantum: true,
  });
  expect((await admin.listSignatures('walk')).items).toEqual([record]);
  expect(await admin.getSignature('walk', record.id)).toMatchObject(record);
  const { signed } = await admin.signPayloads('walk', 'release', { format: 'jws', payloads: ['aGk='] });
  expect(await admin.verifyPayload('walk', 'release', { format: 'jws', signed: signed[0]! })).toEqual({
    version: 2,
    payload: 'aGk=',
  });
  await admin.createSigningKey('walk', { name: 'nanoca', purpose: 'oracle' });
  await admin.signAsOracle('walk', 'nanoca', {
    hash: 'SHA-256',
    digest: Buffer.alloc(32).toString('base64'),
  });
  expect((await admin.getSigningAccount('walk')).usage).toMatchObject([{ signatures: 3 }]);
});

it('rotates the master key, after which every key opens and new ones are made', async () => {
  const before = rootline.read('master.key');
  const { generation, oldKeyFile } = await admin.rotateMasterKey();
  expect(readFileSync(oldKeyFile!, 'utf8')).toBe(before);
  expect(rootline.read('master.key')).not.toBe(before);
  await admin.rotateIssuer('composite');

  const first = await admin.listHeldKeys({ limit: 2 });
  const { items, nextCursor } = await admin.listHeldKeys({ cursor: first.nextCursor! });
  const all = [...first.items, ...items];
  expect([nextCursor, all]).toEqual([null, (await admin.listHeldKeys()).items]);
  expect(all.filter(({ state }) => state === 'damaged')).toEqual([]);
  expect(all.find(({ name }) => name === 'ca/composite-issuing-1')!.halves).toEqual([
    { algorithm: 'ml-dsa-65', place: 'store' },
    { algorithm: 'ecdsa-p256', place: 'store' },
  ]);

  const act = `"action":"master-key.rotate","subject":"master-key-${generation}"`;
  await until('the rotation is in the events tree', async () => {
    const size = Number((await (await rootline.fetch('/log/events/checkpoint')).text()).split('\n')[1]);
    return (await (await rootline.fetch(`/log/events/tile/entries/000.p/${size}`)).text()).includes(act);
  });
});

const askedBy = ({ options }: any) => ({
  rpId: 'localhost',
  origin: rootline.url,
  challenge: Buffer.from(options.challenge, 'base64url'),
});

describe('devices', () => {
  it('are added, imported, changed and listed page by page', async () => {
    const { id } = await admin.createDevice({ serial: 'Z7', name: 'Old', format: 'apple' });
    expect(await admin.importDevices({ file: btoa('serial\nZ7\nZ8') })).toMatchObject({
      added: 1,
      unchanged: 1,
    });
    expect(await admin.updateDevice(id, { format: null })).toMatchObject({
      serial: 'Z7',
      name: 'Old',
      format: null,
    });
    expect([
      await admin.blockDevice(id),
      await admin.approveDevice(id),
      await admin.getDevice(id),
    ]).toMatchObject([{ state: 'blocked' }, { state: 'approved' }, { isListed: true }]);
    const first = await admin.listDevices({ search: 'z', limit: 1 });
    expect(first.items).toMatchObject([{ id }]);
    expect((await admin.listDevices({ serial: 'Z8', cursor: first.nextCursor! })).items).toHaveLength(1);

    const refused = [
      admin.updateDevice(id, { serial: 'Z8' }),
      admin.createDevice({ ekHash: 'ab' }),
      admin.createDevice({ diceRootId: 'ab' }),
      admin.importDevices({ file: 'serial,name' }),
    ];
    expect(await Promise.all(refused.map(outcomeOf))).toEqual([
      'DEVICE_EXISTS',
      ...Array(3).fill('REQUEST_INVALID'),
    ]);
  });

  it('get tickets, which are listed without their secrets', async () => {
    const { secret, ...ticket } = await admin.createTicket();
    expect((await admin.listTickets()).items).toContainEqual(ticket);
    expect([secret, await admin.revokeTicket(ticket.id)]).toEqual([
      expect.stringMatching(/^rlt_/),
      { ...ticket, status: 'revoked' },
    ]);
    const { id: deviceId } = await admin.blockDevice((await admin.createDevice()).id);
    const refused = [{ kind: 'apple' } as const, { lifetime: '2y' }, { secret: 'short' }, { deviceId }].map(
      (wish) => outcomeOf(admin.createTicket(wish)),
    );
    expect(await Promise.all(refused)).toEqual([...Array(3).fill('REQUEST_INVALID'), 'DEVICE_BLOCKED']);
  });

  it('may be security keys without attestation, if the policy asks for none', async () => {
    const key = await SoftwareAuthenticator.create();
    const registration = await key.register(askedBy(await admin.beginKeyRegistration({ name: 'Plain' })));
    const { id } = await admin.registerSecurityKey({ response: { ...registration } });
    const assertion = await key.assert(askedBy(await admin.beginKeyAssertion(id)));
    expect((await admin.verifyKeyAssertion(id, { response: { ...assertion } })).device.attestationType).toBe(
      'none',
    );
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

it('lists ACME accounts and failed challenges, the latest first and without tickets', async () => {
  const [older, newer] = [await AcmeClient.register(rootline, 'EdDSA'), await AcmeClient.register(rootline)];
  const idOf = ({ kid }: AcmeClient) => kid!.split('/').at(-1);
  const first = await admin.listAcmeAccounts({ limit: 1 });
  expect([
    ...first.items,
    ...(await admin.listAcmeAccounts({ limit: 1, cursor: first.nextCursor! })).items,
  ]).toMatchObject([
    { id: idOf(newer), keyType: 'P-256' },
    { id: idOf(older), keyType: 'Ed25519' },
  ]);
  await newer.validate((await newer.challengeOf((await newer.order(['localhost'])).authorizations[0])).url);
  await (await deviceOrder(newer, 'rlt_secret')).post({});
  expect((await admin.listAcmeFailures({ limit: 2 })).items).toMatchObject([
    { identifier: { value: 'rlt_...' }, challengeType: 'device-attest-01' },
    { identifier: { value: 'localhost' }, accountId: idOf(newer), code: 'VALIDATION_RESPONSE_WRONG' },
  ]);
});

describe('the console', () => {
  const FROM_CONSOLE = { 'x-rootline-console': '1' };

  async function post(path: string, body: object, headers: object = FROM_CONSOLE) {
    const init = {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/json', ...headers },
    };
    const response = await rootline.fetch(`/api/v1${path}`, init);
    return { ...((await response.json()) as any), cookie: response.headers.get('set-cookie') };
  }

  /** A client whose calls carry the cookie, and are held to the document too. */
  function browser({ cookie }: { cookie: string }, guard: object = FROM_CONSOLE) {
    const headers = { ...guard, cookie: `theme=dark; ${cookie.split(';')[0]}` };
    const calls = Object.entries<any>(document.paths).flatMap(([path, methods]) =>
      Object.entries<any>(methods).map(([method, { operationId }]) => [
        operationId,
        async (input: any = {}) => {
          const body = method === 'post' ? JSON.stringify(path.includes('{') ? {} : input) : undefined;
          const response = await rootline.fetch(path.replace(/{\w+}/, input), {
            method,
            body,
            headers: { ...headers, 'content-type': 'application/json' },
          });
          if (!response.ok) throw await response.json();
          return response.json();
        },
      ]),
    );
    return Object.assign(checked(Object.fromEntries(calls)), { headers });
  }

  const linkFor = async (user: string, role?: 'admin' | 'auditor') => ({
    secret: (await admin.createConsoleLink({ user, role })).url.split('#link=')[1]!,
  });
  const signIn = async (user: string, role?: 'admin' | 'auditor') =>
    browser(await post('/console/session/link', await linkFor(user, role)));

  it('takes a link once, and its cookie only from its own pages, in every service', async () => {
    const link = await linkFor('ann');
    expect((await post('/console/session/link', link, {})).code).toBe('CALLER_FORBIDDEN');
    const signedIn = await post('/console/session/link', link);
    expect(signedIn).toEqual({
      user: 'ann',
      role: 'admin',
      hasPasskey: false,
      cookie: expect.stringMatching(/^__Host-.*; Secure; HttpOnly; SameSite=Strict$/),
    });
    expect((await post('/console/session/link', link)).code).toBe('SIGN_IN_FAILED');

    const ann = browser(signedIn);
    expect(await ann.whoami()).toMatchObject({ kind: 'console', actor: 'console:ann' });
    expect(
      await Promise.all(
        [ann.listDevices(), ann.listSigningAccounts(), ann.listAcmeAccounts()].map(outcomeOf),
      ),
    ).toEqual(Array(3).fill('OK'));
    for (const guard of [{}, { ...FROM_CONSOLE, 'sec-fetch-site': 'same-site' }])
      expect(await outcomeOf(browser(signedIn, guard).createDevice())).toBe('CREDENTIALS_MISSING');
    expect(
      await outcomeOf(
        browser({ cookie: `__Host-rootline-session=${(await linkFor('ann')).secret}` }).whoami(),
      ),
    ).toBe('SESSION_INVALID');

    expect(await outcomeOf(browser(signedIn, { 'x-rootline-console': 'another-page' }).whoami())).toBe(
      'SESSION_INVALID',
    );
    expect((await post('/console/session/end', {}, ann.headers)).cookie).toContain('Max-Age=0');
    expect(await outcomeOf(ann.whoami())).toBe('SESSION_INVALID');
    for (const secret of [link.secret, signedIn.cookie.split(/[=;]/)[1]])
      expect(rootline.child.stderr).not.toContain(secret);
  });

  it("holds a session to its user's present role, and ends it with the user", async () => {
    const earlier = await signIn('bo', 'auditor');
    const bo = await signIn('bo', 'admin');
    expect(await outcomeOf(earlier.whoami())).toBe('SESSION_INVALID');
    await linkFor('bo', 'auditor');
    const unused = await linkFor('bo');
    expect(await outcomeOf(bo.createConsoleLink({ user: 'bo', role: 'admin' }))).toBe('CALLER_FORBIDDEN');
    expect((await admin.listConsoleUsers()).items).toContainEqual(await admin.removeConsoleUser('bo'));
    await linkFor('bo');
    expect([await outcomeOf(bo.whoami()), (await post('/console/session/link', unused)).code]).toEqual([
      'SESSION_INVALID',
      'SIGN_IN_FAILED',
    ]);
  });

  it('signs in by a passkey that has verified its user, until it is removed', async () => {
    const [cy, other, key] = [
      await signIn('cy', 'auditor'),
      await signIn('other'),
      await SoftwareAuthenticator.create(),
    ];
    const add = async (more = {}, begun = cy) =>
      cy.addPasskey({
        name: 'Phone',
        response: { ...(await key.register({ ...askedBy(await begun.beginPasskey()), ...more })) },
      });
    expect(await outcomeOf(add({}, other))).toBe('CEREMONY_UNKNOWN');
    expect(await outcomeOf(add({ flags: 1 }))).toMatch(/^ATTESTATION_/);
    const { id } = await add();
    expect(await outcomeOf(add())).toBe('PASSKEY_REFUSED');

    const answer = async (more = {}) => ({
      response: await key.assert({ ...askedBy(await post('/console/session/passkey/options', {})), ...more }),
    });
    for (const more of [{ flags: 1 }, { origin: 'https://localhost:1' }])
      expect(await post('/console/session/passkey', await answer(more))).toMatchObject({
        status: 400,
        cookie: null,
      });
    const named = await answer();
    named.response.response.userHandle = 'b3RoZXI';
    expect((await post('/console/session/passkey', named)).detail).toMatch(/another user/);
    const right = await answer();
    const again = browser(await post('/console/session/passkey', right));
    expect((await post('/console/session/passkey', right)).code).toBe('SIGN_IN_FAILED');
    expect((await again.listPasskeys()).items).toMatchObject([{ id, usedAt: expect.any(String) }]);

    expect(await outcomeOf(other.removePasskey(id))).toBe('PASSKEY_NOT_FOUND');
    await cy.removePasskey(id);
    expect([
      await outcomeOf(again.whoami()),
      (await post('/console/session/passkey', await answer())).code,
    ]).toEqual(['SESSION_INVALID', 'SIGN_IN_FAILED']);
  });
});

it('freezes a tree of the log, once however often it is asked', async () => {
  const frozen = await admin.freezeTree('events');
  expect(frozen).toMatchObject({ name: 'events', successor: 'events-2' });
  expect(await admin.freezeTree('events')).toEqual(frozen);
});

it('recovers only after a restore, and takes a body as large as a full CRL', async () => {
  expect(await admin.listRestores({})).toEqual({ items: [] });
  expect(await outcomeOf(admin.recover({}))).toBe('NOT_RESTORED');
  const database = await Database.connect((await findEmbeddedPostgres(rootline.path('postgres')))!);
  await database.query('INSERT INTO ca.restores VALUES (now(), now())').finally(() => database.close());

  expect((await admin.listRestores({})).items).toHaveLength(1);
  expect(await admin.recover({})).toEqual({
    certificates: 0,
    revocations: 0,
    withoutCertificate: 0,
    skipped: [],
  });
  expect(await outcomeOf(admin.recover({ crls: [Buffer.alloc(900_000).toString('base64')] }))).toBe(
    'CRL_MALFORMED',
  );
});

describe('the OpenAPI document', () => {
  it('describes refusals, which quote nothing of a body', async () => {
    const anonymous = await send('GET /whoami', {});
    expect([anonymous.status, anonymous.headers.get('www-authenticate')]).toEqual([
      401,
      'Bearer realm="rootline"',
    ]);
    const broken = await send('POST /keys', adminOf(rootline), '{"owner": hunter2');
    for (const response of [anonymous, broken]) {
      const problem = await response.json();
      expect(response.headers.get('content-type')).toBe('application/problem+json');
      expect(schemaOf(document.components.responses.Problem.content).parse(problem)).toMatchObject({
        status: response.status,
      });
      expect(JSON.stringify(problem)).not.toContain('hunter2');
    }
  });

  it('has been held to a real answer of every operation', () => {
    expect([...answered].sort()).toEqual(described.map(({ operationId }) => operationId).sort());
  });
});
