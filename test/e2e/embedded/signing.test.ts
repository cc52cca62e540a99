import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { utf8 } from '@rootline/codec';
import { toBundle, verifyBundle } from '@rootline/signatures';
import { parseTrust } from '@rootline/tlog';
import { parseCertificate, parseCrl } from '@rootline/x509';
import * as jose from 'jose';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { adminOf, clientOf, outcomeOf } from '../../support/api.ts';
import { CHECKOUT, run } from '../../support/child.ts';
import { Rootline } from '../../support/rootline.ts';
import { until } from '../../support/wait.ts';

const rootline = await Rootline.prepare({ ROOTLINE_SIGNING_CERTIFICATE_LIFETIME: '5s' });
rootline.env.ROOTLINE_DATA_DIR = join(rootline.home, '.rootline');
beforeAll(() => rootline.start());
afterAll(() => rootline[Symbol.asyncDispose]());

const admin = () => clientOf(rootline, adminOf(rootline));
const digests = { sha256: 'ab'.repeat(32) };
const sign = (account: string) => admin().signArtifact(account, 'main', { name: 'app.tar', digests });
type Signed = Awaited<ReturnType<typeof sign>>;
const chainOf = ({ bundle }: Signed) => toBundle(bundle).chain.map((der) => new X509Certificate(der));
const serialOf = (signed: Signed, link = 0) => chainOf(signed)[link]!.serialNumber;

/** By the service, and offline with the chain's CRLs. */
async function verdictsOn({ bundle }: Signed) {
  const urls = toBundle(bundle).chain.flatMap((der) => parseCertificate(der).crlUrls);
  const crls = [];
  for (const url of urls)
    crls.push(parseCrl(await (await fetch(rootline.httpUrl + new URL(url).pathname)).bytes()));
  const query = { trust: parseTrust(utf8(rootline.read('trust.json'))), digests };
  return [
    await outcomeOf(admin().verifyBundle({ bundle, digests })),
    await outcomeOf(
      Promise.try(verifyBundle, toBundle(bundle), { ...query, revocation: { crls, now: new Date() } }),
    ),
  ];
}
const [VALID, REVOKED] = ['OK', 'BUNDLE_REVOKED'].map((code) => [code, code]);

async function firstBundleOf(account: string) {
  await admin().createSigningAccount({ name: account });
  await admin().createSigningKey(account, { name: 'main', algorithm: 'ecdsa-p256' });
  // On a busy machine, so short a certificate can end before the log has the signature.
  return until('a signature is logged in time', async () => {
    const signed = await sign(account);
    await admin().verifyBundle({ bundle: signed.bundle, digests });
    return signed;
  });
}

describe('once its certificate has expired, a bundle', () => {
  const old: Record<string, Signed> = {};
  beforeAll(async () => {
    for (const account of ['renewed', 'by-serial', 'by-key', 'by-owner', 'by-issuer', 'spared'])
      old[account] = await firstBundleOf(account);
    const end = chainOf(old.spared!)[0]!.validToDate.getTime();
    await until('the last certificate has expired', () => Date.now() > end + 1000);
  });

  it('verifies, also when fetched again, and its key goes on with a new certificate', async () => {
    const [first, next] = [old.renewed!, await sign('renewed')];
    expect([next.version, serialOf(next) === serialOf(first)]).toEqual([1, false]);
    const { bundle } = await admin().getSignature('renewed', first.id);
    expect([await verdictsOn(first), await verdictsOn({ ...first, bundle: bundle! })]).toEqual([
      VALID,
      VALID,
    ]);

    await admin().revokeCertificate(serialOf(next), { reason: 'keyCompromise' });
    expect(await verdictsOn(first)).toEqual(REVOKED);
  });

  const reason = 'privilegeWithdrawn';
  it.for<[string, (signed: Signed) => Promise<unknown>]>([
    ['by-serial', (signed) => admin().revokeCertificate(serialOf(signed), { reason })],
    ['by-key', (signed) => admin().revokeInBulk({ key: chainOf(signed)[0]!.toString(), reason })],
    ['by-owner', ({ account }) => admin().revokeInBulk({ owner: `signing:${account}`, reason })],
  ])('can be revoked %s, and its key is not renewed', async ([account, revoke]) => {
    await revoke(old[account]!);
    expect([await verdictsOn(old[account]!), await verdictsOn(old.spared!)]).toEqual([REVOKED, VALID]);
    expect(await outcomeOf(sign(account))).toBe('SIGNING_KEY_REVOKED');
  });

  it('outlasts a rotation and a harmless revocation of its issuer, and not a compromise', async () => {
    const signed = old['by-issuer']!;
    await admin().rotateIssuer('composite');
    expect(await verdictsOn(signed)).toEqual(VALID);
    await admin().revokeCertificate(serialOf(signed, 1), { reason: 'superseded' });
    expect(await verdictsOn(signed)).toEqual(VALID);
    expect(await outcomeOf(sign('by-issuer'))).toBe('SIGNING_KEY_REVOKED');
    // The leaf keeps its first reason.
    await admin().revokeCertificate(serialOf(signed, 1), { reason: 'keyCompromise' });
    expect(await verdictsOn(signed)).toEqual(REVOKED);
  });
});

it('builds no great number of values from a large body', async () => {
  const answer = await rootline.fetch('/api/v1/signing/verify', {
    method: 'POST',
    headers: { authorization: `Bearer ${adminOf(rootline).apiKey}`, 'content-type': 'application/json' },
    body: JSON.stringify({ digests, bundle: { more: Array(150_000).fill({}) } }),
  });
  expect(await answer.json()).toMatchObject({
    code: 'REQUEST_INVALID',
    detail: expect.stringContaining('too many values'),
  });
});

it('signs a token as signing.md says', async () => {
  const page = readFileSync(join(CHECKOUT, 'docs/signing.md'), 'utf8');
  const block = /<!-- run -->\s*```sh\n(.*?)```/s.exec(page)![1]!;
  expect(rootline.endpoints.ca).toBe(rootline.url);
  const { code, stdout, stderr } = await run('sh', ['-e', '-c', block], { cwd: rootline.home });
  expect([code, stderr]).toEqual([0, '']);
  const jwks = await (await rootline.fetch('/api/v1/signing/accounts/shop/jwks.json')).json();
  const token = /[\w.-]+$/.exec(stdout.trim())![0];
  expect((await jose.jwtVerify(token, jose.createLocalJWKSet(jwks as any))).payload).toEqual({
    sub: 'build-7',
  });
});
