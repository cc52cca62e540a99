import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { testDiceDevice } from '@rootline/attestation/testing';
import { toBase64Url, toPem } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { afterAll, expect, it } from 'vitest';
import { cliIn } from '../support/cli.ts';
import { fromBase64, REGISTRATIONS } from './attestation-cases.ts';

const directory = mkdtempSync(join(tmpdir(), 'rootline-attest-'));
afterAll(() => rmSync(directory, { recursive: true }));
const { run, ok, json, refused } = cliIn(directory);

function lineFor(id: string, edit = (response: any) => response) {
  const { json, roots, rpId, origin, challenge, at } = REGISTRATIONS.find((one) => one.id === id);
  const text = JSON.stringify({ ...json, response: edit(json.response) });
  writeFileSync(join(directory, `${id}.json`), `\ufeff${text}\r\n`, 'utf16le');
  writeFileSync(
    join(directory, `${id}.pem`),
    roots.map(({ der }: any) => toPem('CERTIFICATE', der)).join(''),
  );
  const root = roots.length > 0 ? ` --root ${id}.pem` : '';
  return `attest verify ${id}.json${root} --rp-id ${rpId} --origin ${origin} --challenge ${challenge} --at ${at.toISOString()}`;
}

it("shows a phone's claims, and refuses it once it is on the status list", async () => {
  const line = lineFor('android-key-pixel-8a');
  expect(await json(line)).toMatchObject({
    ...{ valid: true, fmt: 'android-key', type: 'basic', trusted: true, key: { algorithm: 'ecdsa-p256' } },
    aaguid: 'b93fd961-f2e6-462f-b122-82002247de78',
    claims: { securityLevel: 'tee' },
    notes: [expect.stringMatching(/Revocation was not checked/)],
  });
  const status = JSON.stringify({ entries: { d602a03a672d865ba5a485e33a207c73: { status: 'REVOKED' } } });
  await refused(`${line} --android-revocations -`, 1, /status list/, status);
});

it('says that nothing vouches for `none`, and that the page was framed', async () => {
  const line = lineFor('none-es256-topOrigin');
  expect(await ok(line)).toMatch(/nothing vouches for the device.*frame of https:\/\/example.com/s);
  await refused(`${line} --same-origin`, 1, /frame/);
});

it('exits with 1 for an untrusted chain or an unknown format', async () => {
  await refused(lineFor('packed-chrome-virtual'), 1, /no trust anchor.*--root/);
  const rename = (response: any) => {
    const bytes = Buffer.from(fromBase64(response.attestationObject));
    bytes.write('nine', bytes.indexOf('none'));
    return { ...response, attestationObject: toBase64Url(bytes) };
  };
  const { code, stdout } = await run(`${lineFor('none-es256', rename)} --json`);
  expect([code, JSON.parse(stdout)]).toMatchObject([1, { valid: false, fmt: 'nine', type: 'unknown' }]);
});

it('trusts a DICE statement only under the given root', async () => {
  const device = await testDiceDevice();
  const attObj = await device.attest(await generateKey('ml-dsa-65'), 'token.thumbprint');
  const line = 'attest verify - --key-authorization token.thumbprint';
  const payload = JSON.stringify({ attObj: toBase64Url(attObj) });
  expect(await ok(`${line} --root-id ${device.rootId}`, payload)).toMatch(/layers.0.mode: normal/);
  await refused(line, 1, /give it as --root-id/, attObj);
});

it('exits with 2 without a challenge', () =>
  refused('attest verify x.json --rp-id a.test', 2, /--challenge/));
