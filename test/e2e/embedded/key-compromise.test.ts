import { createHash, KeyObject } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toBundle, verifyBundle } from '@rootline/signatures';
import { parseTrust } from '@rootline/tlog';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { AcmeClient, splitChain } from '../../support/acme-client.ts';
import { adminOf, clientOf, newRequest, outcomeOf } from '../../support/api.ts';
import { blockOf, shellIn } from '../../support/docs.ts';
import { Rootline } from '../../support/rootline.ts';
import { until } from '../../support/wait.ts';

const rootline = await Rootline.prepare();
const { home, env } = rootline;
const admin = () => clientOf(rootline, adminOf(rootline));
const write = (name: string, content: string) => writeFileSync(join(home, name), content);
const follow = (section: string, variables = {}) =>
  shellIn(home, env).sh(blockOf('key-compromise.md', section), variables);

async function issue(profile = 'hybrid', caller = admin()) {
  const { csr, key } = await newRequest(['app.test']);
  return { ...(await caller.issueCertificate({ csr, profile })), csr, key };
}
const reasonOf = async ({ serial }: { serial: string }) =>
  (await admin().getCertificate(serial)).revocationReason;
const issuerNamed = async (wanted: string) =>
  (await admin().listIssuers()).items.find(({ name }) => name === wanted)!;

beforeAll(() => rootline.start());
afterAll(() => rootline[Symbol.asyncDispose]());

it("a subscriber's key is revoked and blocked", async () => {
  const leaked = await issue();
  write('leaked.pem', leaked.key);
  await follow('subscriber');
  expect(await reasonOf(leaked)).toBe('keyCompromise');
  expect(await outcomeOf(admin().issueCertificate({ csr: leaked.csr }))).toBe('KEY_COMPROMISED');
});

it('an API key stops working, and its certificates are revoked', async () => {
  const scope = { profiles: ['hybrid'], names: { dns: ['app.test'] } };
  const { key: apiKey } = await admin().createApiKey({ role: 'issuer', owner: 'shop', ...scope });
  const thief = clientOf(rootline, { apiKey });
  const stolen = await issue('hybrid', thief);
  await follow('api key', { KEY_ID: apiKey.slice(4, 20) });
  expect(await outcomeOf(issue('hybrid', thief))).toBe('API_KEY_REVOKED');
  expect(await reasonOf(stolen)).toBe('privilegeWithdrawn');
});

it('a bound ACME account stops working, and its certificates are revoked', async () => {
  const scope = { profiles: ['hybrid'], names: { dns: ['localhost'] } };
  const key = await admin().createExternalKey({ owner: 'payments', ...scope });
  const thief = await AcmeClient.register(rootline, undefined, key);
  const { leaf } = await thief.issue();
  await follow('external account', { KEY_ID: key.id });
  expect((await thief.newOrder(['localhost'])).body.code).toBe('EXTERNAL_KEY_REVOKED');
  expect(await reasonOf({ serial: leaf.serialNumber })).toBe('privilegeWithdrawn');
});

it('blocking the key of any other ACME account stops it for good', async () => {
  const thief = await AcmeClient.register(rootline);
  write('leaked.pem', KeyObject.from(thief.publicKey).export({ type: 'spki', format: 'pem' }));
  await follow('subscriber');
  expect((await thief.newOrder(['localhost'])).body.code).toBe('ACCOUNT_KEY_COMPROMISED');

  const next = await AcmeClient.create(rootline);
  const { body } = await thief.post(thief.directory.keyChange, await next.takeover(thief));
  expect(body.code).toBe('ACCOUNT_KEY_COMPROMISED');
});

it("a device's certificates are revoked", async () => {
  const [{ secret }, { csr }] = [await admin().createTicket(), await newRequest(['ignored.test'])];
  const headers = { authorization: `Bearer ${secret}` };
  const chain = await (await rootline.fetch('/enroll', { method: 'POST', headers, body: csr })).text();
  const [leaf] = splitChain(chain);
  await follow('device', { DEVICE: leaf!.subjectAltName!.split(':').at(-1) });
  expect(await reasonOf({ serial: leaf!.serialNumber })).toBe('privilegeWithdrawn');
});

const digests = { sha256: createHash('sha256').update('an artifact').digest('hex') };
const sign = async () =>
  (await admin().signArtifact('payments', 'release', { name: 'app.tar.gz', digests })).bundle;

it("a team's bundles are revoked, and its next version signs good ones", async () => {
  await admin().createSigningAccount({ name: 'payments' });
  await admin().createSigningKey('payments', { name: 'release' });
  const stolen = await sign();
  expect(await follow('team key')).toContain('app.tar.gz');
  const verdictOn = (bundle: unknown) => outcomeOf(admin().verifyBundle({ bundle, digests }));
  expect([await verdictOn(stolen), await verdictOn(await sign())]).toEqual(['BUNDLE_REVOKED', 'OK']);
});

it('a root is replaced and its CAs are revoked, but it stays listed', async () => {
  const [root, before] = [await issuerNamed('classic-root-1'), await issue('classic')];
  const serials = (await follow('root')).match(/^[\da-f]{32}(?= +valid)/gm)!;
  const below = serials.filter((serial) => serial !== root.serial);
  expect(below).toHaveLength(2);
  for (const SERIAL of below) await follow('below the root', { SERIAL });

  expect(await reasonOf(before)).toBe('cACompromise');
  const after = await issue('classic');
  expect(after.chain).toEqual([(await issuerNamed('classic-issuing-2')).certificate]);
  expect(await (await rootline.fetch('/roots.pem')).text()).toContain(root.certificate);
});

it('the master key changes, and the keys still sign', async () => {
  const leaked = readFileSync(rootline.path('master.key'));
  await follow('master key');
  expect(readFileSync(rootline.path('master.key'))).not.toEqual(leaked);
  expect(await outcomeOf(issue())).toBe('OK');
});

it("the log goes on under new keys, but a proof by a frozen tree's keys still verifies", async () => {
  const bundle = toBundle(await sign());
  await follow('log');
  const trust = await until('trust.json has both successors', () => {
    const current = parseTrust(readFileSync(rootline.path('trust.json')));
    return current.trees.length === 4 && current;
  });
  const frozen = trust.trees.filter((tree) => tree.frozen).map(({ name }) => name);
  expect(frozen.sort()).toEqual(['certificates', 'events']);
  expect(verifyBundle(bundle, { trust, digests })).toMatchObject({ postQuantum: true });
});

it('an issuing CA is replaced, and its leaves are revoked', async () => {
  const before = await issue();
  await follow('issuing CA', { SERIAL: (await issuerNamed('hybrid-issuing-1')).serial });
  expect(await reasonOf(before)).toBe('cACompromise');
  expect((await issue()).chain).toEqual([(await issuerNamed('hybrid-issuing-2')).certificate]);
});

it("the administrator's credentials are replaced, but a key that the thief made lives on", async () => {
  const thief = admin();
  const { key: apiKey } = await thief.createApiKey({ role: 'admin', owner: 'planted' });
  const leaked = rootline.read('identities/admin/tls.key');
  await rootline.stop();
  await follow('administrator');
  expect(rootline.read('identities/admin/tls.key')).not.toBe(leaked);
  await rootline.start();

  expect(await outcomeOf(thief.whoami())).toBe('API_KEY_REVOKED');
  expect(await outcomeOf(admin().whoami())).toBe('OK');
  expect(await outcomeOf(clientOf(rootline, { apiKey }).whoami())).toBe('OK');
  // An act is logged a moment after it is done.
  await until('the evidence names that key', async () =>
    (await follow('evidence')).includes(apiKey.slice(4, 20)),
  );
});
