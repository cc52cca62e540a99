import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startTestServer } from '@rootline/platform/testing/https';
import { expect, it, onTestFinished, vi } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { dnsSolver } from './dns.ts';
import { httpSolver, webrootSolver } from './http.ts';

const proof = {
  name: { type: 'dns', value: 'example.org' },
  token: 'token',
  keyAuthorization: 'token.thumbprint',
  accountUrl: 'https://example.com/acme/acct/ExampleAccount',
} as const;

it("names the record of dns-account-01 as the draft's example does", async () => {
  const publish = vi.fn();
  await dnsSolver('dns-account-01', publish).present(proof);
  expect(publish.mock.lastCall![0].name).toBe('_ujmmovf2vn55tgye._acme-challenge.example.org.');
});

it('writes a file that a web server can read, and never makes the webroot', async () => {
  const webroot = mkdtempSync(join(tmpdir(), 'rootline-webroot-'));
  onTestFinished(() => rmSync(webroot, { recursive: true }));
  await webrootSolver(webroot).present(proof);
  const file = join(webroot, '.well-known/acme-challenge/token');
  expect([readFileSync(file, 'utf8'), statSync(file).mode & 0o777]).toEqual(['token.thumbprint', 0o644]);
  await expect(webrootSolver(join(webroot, 'typo')).present(proof)).rejects.toEqual(
    refusal('FILE_UNWRITABLE'),
  );
});

it('says that its port is taken', async () => {
  using taken = await startTestServer(() => undefined);
  await expect(httpSolver({ host: '127.0.0.1', port: taken.port }).present(proof)).rejects.toEqual(
    refusal('LISTEN_FAILED', /EADDRINUSE/),
  );
});
