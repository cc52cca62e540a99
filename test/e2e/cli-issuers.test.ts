import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toPem } from '@rootline/codec';
import { encryptPrivateKey, generateKey } from '@rootline/hybrid';
import { createRequest, parseRequest, readRequest } from '@rootline/x509';
import { afterAll, expect, it } from 'vitest';
import { cliIn } from '../support/cli.ts';
import { blockOf, shellIn } from '../support/docs.ts';
import { outsideCa, pemOf } from '../support/outside-ca.ts';
import { Rootline } from '../support/rootline.ts';
import { handshake } from '../support/tls.ts';
import { until } from '../support/wait.ts';

const rootline = await Rootline.start();
afterAll(() => rootline[Symbol.asyncDispose]());
const { ok, json, refused } = cliIn(rootline.home, { ROOTLINE_DATA_DIR: rootline.path() });
const { sh } = shellIn(rootline.home, { ROOTLINE_DATA_DIR: rootline.path() });
const linesOf = (name: string) => blockOf('issuers.md', name).split('\n') as [string, string, ...string[]];
const path = (name: string) => join(rootline.home, name);
const write = (name: string, content: string | Uint8Array) => writeFileSync(path(name), content);

const PASSPHRASE = 'correct horse battery';
write('passphrase', `${PASSPHRASE}\n`);
write('first-roots.pem', rootline.read('roots.pem'));
const signer = await generateKey('ed25519');
write('app.csr', await createRequest({ signer, names: [{ type: 'dns', value: 'app.example.test' }] }));

async function pathUnder(profile: string, roots: string) {
  const chain = await ok(`cert issue --csr app.csr --profile ${profile}`);
  return (await json(`cert verify - --root ${roots}`, chain)).path;
}

it('rotates an issuing CA with and without constraints, and revokes what an old one issued', async () => {
  const issued = await json('cert issue --csr app.csr --profile classic');
  const [plain, constrained, ...rest] = linesOf('rotate');
  expect(await sh(`${plain}\n${constrained}`)).toMatch(
    /Permitted +dns:corp.example\n +ip:10.0.0.0\/8\nExcluded +dns:vault.corp.example/,
  );
  await refused('cert issue --csr app.csr --profile classic', 1, /app\.example\.test/);
  expect(JSON.parse(await sh(`${rest.join('\n')} --json`))).toMatchObject({ constraints: null });
  expect(await json(`cert revoke --issuer ${issued.issuer}`)).toEqual({ revoked: 1 });
});

it('rolls a root over, and new chains still reach the old one', async () => {
  const { subject } = JSON.parse(await sh(`${blockOf('issuers.md', 'roll over')} --json`));
  expect(await pathUnder('classic', 'first-roots.pem')).toMatchObject([{}, {}, { subject }, {}]);
});

it('runs under an outside root', async () => {
  const corporate = await outsideCa('Corporate Root');
  const [ask, ...complete] = linesOf('outside root');
  await sh(ask);
  const request = parseRequest(readRequest(readFileSync(path('corp.csr'))));
  write('corp-root.pem', pemOf(corporate.certificate));
  write('issuing.pem', await corporate.certify(request.subject.der, request.publicKey));
  await sh(complete.join('\n'));
  expect(await pathUnder('corp', 'corp-root.pem')).toHaveLength(3);
});

it('imports a CA with its encrypted key', async () => {
  const legacy = await outsideCa('Legacy Root');
  for (const name of ['ca.pem', 'legacy-root.pem']) write(name, pemOf(legacy.certificate));
  write('ca.key', await encryptPrivateKey(legacy.signer, PASSPHRASE));
  const wrongKey = toPem('PRIVATE KEY', signer.exportPkcs8());
  await refused('issuer import legacy --chain ca.pem --key -', 1, /lacks the ecdsa-p256 key/, wrongKey);
  await sh(blockOf('issuers.md', 'import'));
  expect((await pathUnder('legacy', 'legacy-root.pem')).at(-1).subject).toBe('CN=Legacy Root');
});

it('takes a root offline, repeatably, and brings it back', async () => {
  const offline = 'issuer offline hybrid --out root.key --passphrase-file passphrase';
  const { name, isOffline } = await json(offline);
  expect(isOffline).toBe(true);
  expect(statSync(path('root.key')).mode & 0o777).toBe(0o600);
  const keys = readFileSync(path('root.key'), 'utf8');
  expect(keys.match(/BEGIN ENCRYPTED PRIVATE KEY/g)).toHaveLength(2);

  const [again, ...online] = linesOf('offline');
  await sh(again);
  expect(readFileSync(path('root.key'), 'utf8')).toBe(keys);
  expect(await ok('issuer list')).toMatch(new RegExp(`^${name} +hybrid +root +active, offline`, 'm'));
  await refused('issuer rotate hybrid', 1, /offline/);

  await sh(online.join('\n'));
  expect(await json('issuer rotate hybrid')).toMatchObject({ parent: name, state: 'active' });
});

it("replaces the server's own certificate once its CA is revoked", async () => {
  const old = (await json('issuer list')).items.find(({ name }: any) => name === 'hybrid-issuing-1');
  const before = (await handshake(rootline)).certificate;
  const { name } = await json('issuer rotate hybrid');
  await ok(`cert revoke ${old.serial} --reason superseded`);
  const after = await until('the certificate is replaced', async () => {
    const { certificate } = await handshake(rootline);
    return certificate.issuer !== before.issuer && certificate;
  });
  expect(await json(`cert get ${after.serialNumber}`)).toMatchObject({
    status: 'valid',
    issuer: name,
  });
});
