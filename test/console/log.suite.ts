import { X509Certificate } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toPem, utf8, writeBitString, writeSequence } from '@rootline/codec';
import { parseProofFile, parseTrust, verifyCertificateProof, withPoison } from '@rootline/tlog';
import { parseCertificate } from '@rootline/x509';
import type { Page } from 'playwright-core';
import { beforeAll, expect, it } from 'vitest';
import { newRequest } from '../support/api.ts';
import { cliIn } from '../support/cli.ts';
import { admin, rootline, visit } from './browser.ts';
import { downloadBy, expectUsable } from './checks.ts';
import { cardOf, drop, expectVerdict, fetchLog, FILE, tamper, withoutMlDsa } from './log/page.ts';
import { uniformTree } from './log/uniform-tree.ts';

const LOG_FAILS = 'The log’s answer does not verify';
const FILE_FAILS = 'The file does not verify';
const ARTIFACT = 'the release';

let issued, bundle: string;

const issue = async (...names: string[]) => admin().issueCertificate({ csr: (await newRequest(names)).csr });
const trustWith = (...logs: object[]) => JSON.stringify({ ...JSON.parse(rootline.read('trust.json')), logs });
const click = (page: Page, name: string) =>
  page
    .getByRole('button', { name, exact: true })
    .or(page.getByRole('link', { name, exact: true }))
    .click();

function precertificate() {
  const { tbs, signatureAlgorithm, signature } = parseCertificate(
    new X509Certificate(issued.certificate).raw,
  );
  return writeSequence(withPoison(tbs), signatureAlgorithm, writeBitString(signature));
}

async function trusting(path: string, trust = rootline.read('trust.json')) {
  const page = await visit(path, 'auditor');
  await drop(page, 'trust.json', trust);
  await cardOf(page, 'Verifying with your trust.json').waitFor();
  return page;
}

beforeAll(async () => {
  writeFileSync(join(rootline.home, 'shop-2.4.tar.gz'), ARTIFACT);
  const { ok } = cliIn(rootline.home, { ROOTLINE_DATA_DIR: rootline.env.ROOTLINE_DATA_DIR });
  await ok('sign shop-2.4.tar.gz --sbom shop-2.4.tar.gz --out shop.bundle');
  bundle = readFileSync(join(rootline.home, 'shop.bundle'), 'utf8');
  issued = await issue('shop.log.test', 'www.shop.log.test');
});

it('marks entries as unverified until it has a trust.json, and then proves each', async () => {
  const { index } = issued.proof;
  const page = await visit('/log', 'auditor');
  const entries = cardOf(page, 'Entries');
  await entries.getByText('shop.log.test').waitFor();
  expect(await page.locator('.card > header .badge').allTextContents()).toEqual(['Unverified', 'Unverified']);
  await expectUsable(page, 'log-unverified');

  await drop(page, 'trust.json', rootline.read('root.pem'));
  await page.getByText('It is not a JSON object').waitFor();
  await drop(page, 'trust.json', Buffer.from(`\ufeff${rootline.read('trust.json')}`, 'utf16le'));
  await entries.getByText('Verified', { exact: true }).waitFor();
  await page.getByText('This page itself comes from the server').waitFor();

  await page.goto(`${rootline.url}/console/log?tree=certificates&index=${index}`);
  const entry = cardOf(page, `Entry ${index}: certificate`);
  expect(await entry.innerText()).toMatch(new RegExp(`Verified[^]*www.shop.log.test[^]*${issued.serial}`));
  await page.getByText('Consistent with the last checkpoint').waitFor();
  const proof = parseProofFile(await downloadBy(page.getByRole('button', { name: 'Save the proof' })));
  const trust = parseTrust(utf8(rootline.read('trust.json')));
  const { head } = verifyCertificateProof(new X509Certificate(issued.certificate).raw, proof, trust);
  await page.getByRole('img', { name: `The path from entry ${index} to the signed root` }).waitFor();
  await page.getByText('The path as a table').click();
  const column = (name: string) => page.locator(`td[data-label=${name}]`).allTextContents();
  expect((await column('Given')).slice(1)).toEqual(proof.hashes.map((hash) => hash.toHex()));
  expect((await column('Computed')).at(-1)).toBe(head.root.toHex());
  await expectUsable(page, 'log-entry');

  await click(page, 'Forget trust.json');
  await entry.getByText('Unverified').waitFor();
  expect(await cardOf(page, 'Proof of inclusion').count()).toBe(0);
});

it('finds a certificate however it was saved, and sends only its hash', async () => {
  const page = await trusting('/log/check');
  const sent: string[] = [];
  page.on('request', (request) =>
    sent.push(
      `${request.method()} ${request.headers()['x-rootline-console']} ${request.url().replace(rootline.url, '')}`,
    ),
  );
  const { key } = await newRequest(['unused.log.test']);
  for (const file of [
    new X509Certificate(issued.certificate).raw,
    Buffer.from(`\ufeffHere it is:\n${issued.certificate}Regards\n`.replaceAll('\n', '\r\n'), 'utf16le'),
    key + issued.chain.join('') + issued.certificate,
  ]) {
    await drop(page, FILE, file);
    await expectVerdict(page, 'Verified', 'This certificate is in the log');
    await cardOf(page, `Entry ${issued.proof.index} of certificates`).waitFor();
  }
  expect(await cardOf(page, 'Not checked').innerText()).toContain('revocation');
  await page.getByLabel('Certificate to check').selectOption('1');
  await page
    .getByText(/^CN=.*Issuing/i)
    .and(page.locator('dt:text-is("Subject") + dd bdi'))
    .waitFor();
  const LOOKUP =
    /^GET 1 \/log\/(trees\.json|certificates\/(checkpoint|find\/[\da-f]{64}|tile\/[\w/.]{1,20}))$/;
  expect(sent.filter((line) => !LOOKUP.test(line) && !line.includes('/console/assets/'))).toEqual([]);

  // No verdict stays beside a file that it is not about.
  for (const [file, message] of [
    ['', 'is empty'],
    [key, 'holds no certificate, but a private key'],
    [precertificate(), 'holds a precertificate'],
    [rootline.read('trust.json'), 'That is a trust.json'],
  ]) {
    await drop(page, FILE, file);
    await page.getByText(message).waitFor();
    expect(await page.locator('.verdict').count()).toBe(0);
  }
});

it('tells a certificate that was never logged from a server that is away, which a proof does not need', async () => {
  const page = await trusting('/log/check');
  const { raw } = new X509Certificate(issued.certificate);
  const stranger = toPem('CERTIFICATE', raw.with(-1, raw.at(-1) ^ 1));
  await drop(page, FILE, stranger);
  await expectVerdict(page, 'Not in the log', 'the server’s word');

  const { tlogProof } = issued;
  await drop(page, FILE, `\ufeff${tlogProof.replaceAll('\n', '\r\n')}`);
  await expectVerdict(page, 'Verified', 'which the log supplied');
  await drop(page, 'Your certificate (optional)', stranger);
  await expectVerdict(page, FILE_FAILS, 'for another certificate');
  await drop(page, FILE, withoutMlDsa(tlogProof));
  await expectVerdict(page, FILE_FAILS, 'NOTE_SIGNATURE_MISSING');

  await page.route(`${rootline.url}/log/**`, (route) => route.abort());
  await drop(page, FILE, tlogProof + issued.certificate);
  await expectVerdict(page, 'Verified', 'the certificate below is in the log');
  expect(await cardOf(page, 'Not checked').innerText()).toContain('the server could not be reached');
  await drop(page, FILE, issued.certificate);
  await expectVerdict(page, 'The server could not be reached', 'UNAVAILABLE');
  await page.unrouteAll();
  await click(page, 'Try again');
  await expectVerdict(page, 'Verified', 'This certificate is in the log');
});

it('verifies a bundle, its artifact and its event, and none that was altered', async () => {
  const page = await trusting('/log/check');
  await drop(page, FILE, Buffer.from(bundle, 'utf16le'));
  await expectVerdict(page, 'Verified', 'by default/default, version 1. No artifact was compared');
  await drop(page, 'The signed artifact (optional)', `${ARTIFACT}!`);
  await expectVerdict(page, FILE_FAILS, 'BUNDLE_ARTIFACT_MISMATCH');
  await drop(page, 'The signed artifact (optional)', ARTIFACT);
  await expectVerdict(page, 'Verified', 'Your artifact was signed as “shop-2.4.tar.gz”');
  await expectUsable(page, 'log-bundle');

  const { dsseEnvelope, attachments, tlogProof } = JSON.parse(bundle);
  const payload = btoa(atob(dsseEnvelope.payload).replace('shop', 'evil'));
  for (const [code, change] of Object.entries({
    BUNDLE_SIGNATURE_INVALID: { dsseEnvelope: { ...dsseEnvelope, payload } },
    BUNDLE_ATTACHMENT_MISMATCH: { attachments: [{ ...attachments[0], content: btoa('{}') }] },
    BUNDLE_NOT_LOGGED: { tlogProof: withoutMlDsa(tlogProof) },
  })) {
    await drop(page, FILE, JSON.stringify({ ...JSON.parse(bundle), ...change }));
    await expectVerdict(page, FILE_FAILS, code);
  }
  await drop(page, FILE, tlogProof);
  await expectVerdict(page, 'Verified', 'The event that the proof holds');
  await click(page, 'Show in the log');
  expect(await cardOf(page, /^Entry \d+: event$/).innerText()).toMatch(
    /SignatureMade[^]*\/rootline\/signing[^]*key:admin/,
  );
});

it('shows no entry under a foreign trust.json, a stripped signature, an altered tile or a rollback', async () => {
  const [{ origin }] = JSON.parse(rootline.read('trust.json')).logs;
  const { trusted } = await uniformTree('certificates', {}, origin);
  const page = await trusting('/log', trustWith({ ...trusted, kind: 'certificates' }));
  async function expectRefusal(detail: string | RegExp) {
    await expectVerdict(page, LOG_FAILS, detail);
    expect(await page.getByRole('table').count()).toBe(0);
    await page.unrouteAll();
  }
  await expectRefusal('does not verify with the keys in trust.json');
  await click(page, 'Forget trust.json');

  const old = await (await fetchLog('/log/certificates/checkpoint')).text();
  await issue('later.log.test');
  await drop(page, 'trust.json', rootline.read('trust.json'));
  await cardOf(page, 'Entries').getByText('Verified', { exact: true }).waitFor();

  for (const [path, change, detail] of [
    [/checkpoint$/, (body) => withoutMlDsa(body.toString()), 'does not verify with the keys'],
    [/tile\/0\//, (body) => body.fill(body[0] ^ 1, 0, 1), 'signed root'],
    [
      /tile\/data\//,
      (body) => Buffer.from(body.toString('latin1').replaceAll('later.', 'other.'), 'latin1'),
      'is not the one in the signed tree',
    ],
  ] as const) {
    await tamper(page, path, change);
    await page.getByRole('button', { name: /Refresh|Try again/ }).click();
    await expectRefusal(detail);
  }

  // A server that was restored from a backup: its checkpoint is sound, and it has no later tiles.
  const width = Number(old.split('\n')[1]) % 256;
  await page.route(/tile\/0\//, (route) =>
    route.request().url().endsWith(`.p/${width}`) ? route.continue() : route.fulfill({ status: 404 }),
  );
  await tamper(page, /checkpoint$/, () => old);
  await page.reload();
  await expectRefusal('the later entries are gone');
  const evidence = JSON.parse(await downloadBy(page.getByRole('button', { name: 'Save the evidence' })));
  expect(evidence).toMatchObject({ kind: 'rollback', checkpoints: [old, expect.stringContaining(origin)] });
  await expectUsable(page, 'log-rollback');
});

it('reads only the tiles in view of a frozen tree of a million, keeps its text as text, and sees a fork', async () => {
  const subject = '<img src=x>\u202e';
  const tree = await uniformTree('old', { actor: 'key:admin', action: 'issuer.rotate', subject });
  let checkpoint = await tree.checkpoint(1_000_000);
  const page = await trusting('/log/check', trustWith(tree.trusted));
  const read: string[] = [];
  await page.route(`${rootline.url}/log/old/**`, (route) => {
    const path = route.request().url().split('/log/old/')[1];
    read.push(path);
    return route.fulfill({ body: path === 'checkpoint' ? checkpoint : tree.tileAt(path) });
  });
  await page.getByText('trust.json is out of date').waitFor();
  await click(page, 'old (frozen)');
  await click(page, 'Older');
  await page.getByRole('link', { name: 'Entry 999,960' }).waitFor();
  await page.getByLabel('Number of an entry').fill('123456');
  await click(page, 'Open');
  await cardOf(page, 'Entry 123,456: event').getByText('<img src=x>⟨U+202E⟩').waitFor();
  await page.getByRole('img', { name: '1,000,000 entries, in 20 steps' }).waitFor();
  expect(read.filter((path) => path.includes('entries'))).toEqual([
    'tile/entries/x003/906.p/64',
    'tile/entries/482',
  ]);
  expect(read.length).toBeLessThan(10);

  await page.goto(`${rootline.url}/console/log?tree=old&index=1000000`);
  await page.getByText('No such entry').waitFor();
  async function serve(size: number, later: number) {
    checkpoint = await tree.checkpoint(size, { later });
    await page.getByRole('button', { name: /Refresh|Try again/ }).click();
  }
  await serve(999_999, -1000);
  await expectVerdict(page, 'No verdict', 'AUDIT_CHECKPOINT_BEHIND');
  await serve(999_999, 1000);
  await expectVerdict(page, LOG_FAILS, 'was rolled back');
  tree.rewrite({ actor: 'key:nobody' });
  await serve(1_000_001, 1000);
  await expectVerdict(page, LOG_FAILS, 'has forked');

  await page.evaluate(() => {
    for (const name of Object.keys(localStorage)) if (name.includes('checkpoint')) localStorage[name] += '!';
  });
  await click(page, 'Try again');
  await page.getByText('remembered was damaged').waitFor();
});
