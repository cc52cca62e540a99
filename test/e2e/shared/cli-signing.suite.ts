import { isAscii } from 'node:buffer';
import { createHash, randomBytes, verify, X509Certificate } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLocalJWKSet, jwtVerify } from 'jose';
import { beforeAll, expect, it } from 'vitest';
import { adminOf, clientOf } from '../../support/api.ts';
import { cliIn } from '../../support/cli.ts';
import { rootline } from './installation.ts';

const home = join(rootline.home, 'cli-signing');
const { ok, json, refused } = cliIn(home, { ROOTLINE_DATA_DIR: rootline.env.ROOTLINE_DATA_DIR });
/** It has no data directory, and so knows of no server. */
const stranger = cliIn(home);
const admin = () => clientOf(rootline, adminOf(rootline));
const read = (name: string) => readFileSync(join(home, name));
const write = (name: string, content: string | Uint8Array) => writeFileSync(join(home, name), content);

const ARTIFACT = randomBytes(3_000_000);
const SBOM = Buffer.from('\ufeff{"bomFormat":"CycloneDX"}\r\n', 'utf16le');
/** Its bundle is larger than any other file that the command line reads. */
const PROVENANCE = randomBytes(7_000_000);
const TEAM = '--api-key-file team.key';

beforeAll(() => {
  mkdirSync(home);
  write('app.bin', ARTIFACT);
  write('sbom.json', SBOM);
  write('build.log', PROVENANCE);
  write('trust.json', rootline.read('trust.json'));
});

async function failedCheck(line: string) {
  const { code, stdout, stderr } = await stranger.run(`verify ${line} --trust trust.json --json`);
  const { error } = JSON.parse(stderr);
  expect([code, JSON.parse(stdout)]).toMatchObject([1, { valid: false, code: error.code }]);
  return error.code;
}

it('signs with no setup, and verifies without a server', async () => {
  expect(await json('sign app.bin --out app.bundle --sbom sbom.json')).toMatchObject({
    account: 'default',
    key: 'default',
    artifactDigest: `sha256:${createHash('sha256').update(ARTIFACT).digest('hex')}`,
  });
  expect(isAscii(read('app.bundle'))).toBe(true);
  const report = await stranger.ok('verify app.bin --bundle app.bundle --trust trust.json --sbom sbom.json');
  expect(report).toMatch(/Signed by +default\/default, version 1/);
  expect(report).toMatch(/mldsa65-ecdsa-p256[^]*are post-quantum/);
  expect(report).toMatch(/signer was not checked[^]*Revocation was not checked/);
});

it('says which check a changed artifact, attachment or bundle fails', async () => {
  const spoil = (name: string, change: (bundle: any) => void) => {
    const bundle = JSON.parse(read('app.bundle').toString());
    change(bundle);
    write(name, JSON.stringify(bundle));
    return `app.bin --bundle ${name} --extract never`;
  };
  write('longer.bin', Buffer.concat([ARTIFACT, Buffer.of(0)]));
  const lines = {
    BUNDLE_ARTIFACT_MISMATCH: 'longer.bin --bundle app.bundle',
    BUNDLE_ATTACHMENT_MISMATCH: spoil('attached.bundle', ({ attachments }) => {
      attachments[0].content = btoa('{}');
    }),
    BUNDLE_SIGNATURE_INVALID: spoil('renamed.bundle', ({ dsseEnvelope }) => {
      dsseEnvelope.payload = btoa(atob(dsseEnvelope.payload).replace('app.bin', 'bad.bin'));
    }),
    BUNDLE_NOT_LOGGED: spoil('unlogged.bundle', (bundle) => {
      bundle.tlogProof = bundle.tlogProof.replace(/index \d+/, 'index 99999');
    }),
    BUNDLE_SIGNER_UNEXPECTED: 'app.bin --bundle app.bundle --signer default/release',
  };
  expect(await Promise.all(Object.values(lines).map(failedCheck))).toEqual(Object.keys(lines));
  expect(existsSync(join(home, 'never'))).toBe(false);
  await refused('verify app.bin --bundle app.bundle --sbom trust.json', 1, /differs from the signed sbom/);
});

it("signs a pipe with a team's only account and key, until its quota is spent", async () => {
  await ok('signing account create cli-team --quota 1');
  write('team.key', (await admin().createApiKey({ role: 'signer', owner: 'cli-team' })).key);
  await ok(`signing key create release --type ed25519 ${TEAM}`);
  const { id, ...signed } = await json(
    `sign - --out team.bundle --hash sha512 --name app --provenance build.log ${TEAM}`,
    ARTIFACT,
  );
  expect(signed).toMatchObject({ account: 'cli-team', key: 'release', artifactName: 'app' });
  const bundle = read('team.bundle');
  await refused(`sign app.bin --out team.bundle ${TEAM}`, 1, /past its quota of 1/);
  expect(read('team.bundle').equals(bundle)).toBe(true);
  expect(readdirSync(home).filter((name) => name.endsWith('.tmp'))).toEqual([]);

  expect(await json('verify app.bin --bundle team.bundle --signer cli-team --extract out')).toMatchObject({
    subject: { digest: { sha512: createHash('sha512').update(ARTIFACT).digest('hex') } },
    ...{ valid: true, postQuantum: false, signerChecked: true, revocationChecked: false },
  });
  expect(read('out/build.log').equals(PROVENANCE)).toBe(true);
  expect(await ok(`signing signature list ${TEAM}`)).toMatch(new RegExp(`\n${id} .* release .* app\n$`));
  const again = JSON.parse(await ok(`signing signature get ${id} --out - ${TEAM}`));
  expect(again.dsseEnvelope).toEqual(JSON.parse(bundle.toString()).dsseEnvelope);
  expect(await ok('signing account update cli-team --quota none')).toMatch(/Quota +none[^]*: 1 signature\n/);
});

it('signs payloads that others verify, by the public key and by the JWKS', async () => {
  write('claims.json', '{"sub":"ci"}');
  const [token, url, chain] = await Promise.all([
    ok(`signing payload sign claims.json --format jws --type JWT ${TEAM}`),
    ok(`signing jwks-url ${TEAM}`),
    ok(`signing key show release --chain ${TEAM}`),
    ok(`signing payload sign claims.json --out claims.sig ${TEAM}`),
  ]);
  const jwks = createLocalJWKSet((await (await rootline.fetch(url.trim())).json()) as any);
  expect((await jwtVerify(token.trim(), jwks, { typ: 'JWT' })).payload).toEqual({ sub: 'ci' });
  expect(verify(null, read('claims.json'), new X509Certificate(chain).publicKey, read('claims.sig'))).toBe(
    true,
  );
  await Promise.all([
    ok(`signing payload verify claims.sig --payload claims.json ${TEAM}`),
    refused(`signing payload verify - --format jws --payload sbom.json ${TEAM}`, 1, /another payload/, token),
  ]);
});

it('keeps a bundle whose key was superseded later, and refuses one whose key was compromised', async () => {
  const { serial: first } = await admin().getSigningKey('cli-team', 'release');
  const { serial: second } = await json(`signing key rotate release --type ml-dsa-65 ${TEAM}`);
  write('empty', '');
  await ok(`sign empty --out empty.bundle ${TEAM}`);
  await admin().revokeCertificate(first!, { reason: 'superseded' });
  await admin().revokeCertificate(second, { reason: 'keyCompromise' });

  const { path, ...kept } = await json('verify app.bin --bundle team.bundle --fetch-crls');
  expect(kept).toMatchObject({ valid: true, revocationChecked: true });
  for (const at of [0, 1]) write(`${at}.crl`, await (await rootline.fetch(path[at].crlUrls[0])).bytes());
  expect(await failedCheck('empty --bundle empty.bundle --crl 0.crl 1.crl')).toBe('BUNDLE_REVOKED');
});
