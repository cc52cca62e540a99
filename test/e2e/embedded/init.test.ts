import { cpSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CaService, IdentityService, KeyService, LogService } from '@rootline/contracts';
import { generateKey } from '@rootline/hybrid';
import { createClient, type Identity, readCredential, TlsCredential } from '@rootline/platform';
import { RemoteService } from '@rootline/platform/grpc';
import { createRequest, parseCertificate } from '@rootline/x509';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { adminOf, clientOf, outcomeOf } from '../../support/api.ts';
import { type Env, ROOTLINE, run } from '../../support/child.ts';
import { freePort } from '../../support/ports.ts';
import { Rootline } from '../../support/rootline.ts';

// One installation goes through these tests in their order.
const rootline = await Rootline.prepare();
afterAll(() => rootline[Symbol.asyncDispose]());

const command = (args: string[], env: Env = {}) => run(ROOTLINE, args, { env: { ...rootline.env, ...env } });
const readAdmin = () => readCredential(rootline.path('identities/admin'), 'admin', new Date());

async function init(...args: string[]) {
  const { code, stdout, stderr } = await command(['init', '--json', ...args]);
  expect(code, stderr).toBe(0);
  expect(stdout + stderr).not.toContain('PRIVATE KEY');
  const { fingerprint, credentials } = JSON.parse(stdout);
  return {
    fingerprint,
    written: credentials.filter((one: any) => one.written).map((one: any) => one.holder),
  };
}

let first: Awaited<ReturnType<typeof init>>;
let firstAdmin: Identity;
let firstKey: { apiKey: string };
beforeAll(async () => {
  first = await init();
  firstAdmin = await readAdmin();
  firstKey = adminOf(rootline);
});

describe('rootline init', () => {
  it('writes a private credential for every holder', () => {
    expect(first.written).toHaveLength(7);
    for (const holder of first.written) {
      const key = rootline.path(`identities/${holder.replace('/bootstrap', '')}/tls.key`);
      expect(statSync(key).mode & 0o777).toBe(0o600);
    }
  });

  it('changes nothing when repeated', async () => {
    const before = rootline.read('identities/ca/tls.key');
    expect(await init()).toEqual({ ...first, written: [] });
    expect(rootline.read('identities/ca/tls.key') === before).toBe(true);
    expect(adminOf(rootline)).toEqual(firstKey);
  });

  it('replaces what is damaged or revoked, and nothing else', async () => {
    writeFileSync(rootline.path('identities/acme/tls.key'), 'damaged');
    expect(await init('--revoke', 'admin')).toEqual({ ...first, written: ['acme/bootstrap', 'admin'] });
  });

  it('refuses to revoke an unknown holder', async () => {
    expect(await command(['init', '--revoke', 'installer'])).toMatchObject({ code: 2, stdout: '' });
  });
});

describe('rootline serve, afterwards,', () => {
  beforeAll(async () => void (await rootline.start()));
  afterAll(async () => void (await rootline.stop()));

  function clientFor(identity: Identity, contract: any): any {
    const remote = new RemoteService('ca', {
      addresses: [{ host: '127.0.0.1', port: Number(rootline.env.ROOTLINE_GRPC_PORT) }],
      expected: 'ca',
      identity: () => identity,
      postQuantum: 'require',
    });
    onTestFinished(() => remote.close());
    return createClient(contract, (method, request) => remote.call(method, request));
  }

  it('serves the same CA, and keeps init out of its database', async () => {
    expect(rootline.child.stdout).toContain(first.fingerprint);
    const { code, stderr } = await command(['init', '--json']);
    expect([code, JSON.parse(stderr).error.code]).toEqual([1, 'DATA_DIR_IN_USE']);
  });

  it('issues to the administrator over gRPC, and takes that certificate for no identity', async () => {
    const admin = await readAdmin();
    const key = await generateKey('ecdsa-p256');
    const names = [{ type: 'dns', value: 'admin.rootline.internal' } as const];
    const csr = await createRequest({ signer: key, names });
    const { issued, proof } = await clientFor(admin, CaService).issueCertificate({
      idempotencyKey: 'k',
      csr,
      names,
    });
    expect(proof.checkpoint).not.toBe('');

    const chain = [issued.certificate, ...issued.chain].map((der) => parseCertificate(der));
    const subscriber = { credential: new TlsCredential(key, chain), root: admin.root };
    await expect(clientFor(subscriber, CaService).listRoots({})).rejects.toMatchObject({
      code: 'UNAVAILABLE',
    });
  });

  it.each([
    ['sign', KeyService],
    ['appendCertificate', LogService],
    ['issueCredential', IdentityService],
    ['renewIdentity', IdentityService],
  ])('does not let the administrator call %s', async (method, contract) => {
    await expect(clientFor(await readAdmin(), contract)[method]({})).rejects.toMatchObject({
      code: 'CALLER_FORBIDDEN',
    });
  });

  it("refuses the revoked administrator's API key, and takes the new one", async () => {
    expect(await outcomeOf(clientOf(rootline, firstKey).whoami())).toBe('API_KEY_REVOKED');
    expect(await outcomeOf(clientOf(rootline, adminOf(rootline)).whoami())).toBe('OK');
  });

  it('refuses the revoked credential', async () => {
    await expect(clientFor(firstAdmin, CaService).listRoots({})).rejects.toMatchObject({
      code: 'CREDENTIAL_REVOKED',
    });
  });
});

describe('rootline serve ca', async () => {
  const nowhere = `127.0.0.1:${await freePort()}`;
  const complete = {
    ROOTLINE_DATABASE_URL: `postgres://me:hunter2@${nowhere}/pki`,
    ROOTLINE_KAFKA_BROKERS: nowhere,
    ROOTLINE_SIGNING_ADDRESSES: nowhere,
    ROOTLINE_ENROLLMENT_ADDRESSES: nowhere,
    ROOTLINE_TRANSPARENCY_LOG_ADDRESSES: nowhere,
  };

  async function refusal(env: Env) {
    const { code, stderr } = await command(['serve', 'ca', '--json'], { ...complete, ...env });
    expect(stderr).not.toContain('hunter2');
    return { exit: code, ...JSON.parse(stderr).error };
  }

  it.each(['ROOTLINE_DATABASE_URL', 'ROOTLINE_KAFKA_BROKERS', 'ROOTLINE_SIGNING_ADDRESSES'])(
    'needs %s',
    async (variable) => {
      expect(await refusal({ [variable]: undefined })).toEqual({
        exit: 2,
        code: 'SETTING_INVALID',
        message: expect.stringContaining(variable),
      });
    },
  );

  it("refuses another service's credential", async () => {
    const identities = join(rootline.home, 'swapped');
    cpSync(rootline.path('identities/acme'), join(identities, 'ca'), { recursive: true });
    expect(await refusal({ ROOTLINE_IDENTITIES_DIR: identities })).toEqual({
      exit: 1,
      code: 'CREDENTIAL_UNUSABLE',
      message: expect.stringContaining('it names acme/bootstrap'),
    });
  });
});
