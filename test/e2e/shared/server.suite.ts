import { createHash, X509Certificate } from 'node:crypto';
import { statSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { AcmeClient } from '../../support/acme-client.ts';
import { auditLog } from '../../support/log-reader.ts';
import { handshake } from '../../support/tls.ts';
import { until } from '../../support/wait.ts';
import { rootline } from './installation.ts';

describe('a ready server', () => {
  it("prints the ACME URL and the root's path and fingerprint", () => {
    const fingerprint = createHash('sha256')
      .update(new X509Certificate(rootline.read('root.pem')).raw)
      .digest('hex');
    for (const fact of [`${rootline.url}/acme/directory`, rootline.path('root.pem'), fingerprint]) {
      expect(rootline.child.stdout).toContain(fact);
    }
  });

  it('publishes its roots and endpoints', async () => {
    const root = rootline.read('root.pem');
    expect(rootline.read('roots.pem')).toContain(root);
    expect(JSON.parse(rootline.read('trust.json')).roots).toMatchObject([
      { hierarchy: 'hybrid', certificate: root },
      ...['ml-dsa', 'composite', 'classic'].map((hierarchy) => ({ hierarchy })),
    ]);
    expect(await (await fetch(`${rootline.httpUrl}/roots.pem`)).text()).toBe(rootline.read('roots.pem'));
    expect(await (await fetch(`${rootline.httpUrl}/root.pem`)).text()).toBe(root);
    expect(rootline.endpoints).toMatchObject({
      acme: `${rootline.url}/acme/directory`,
      log: `${rootline.url}/log/certificates/`,
    });
  });

  it('keeps its directory and master key private', () => {
    expect(statSync(rootline.path()).mode & 0o777).toBe(0o700);
    expect(statSync(rootline.path('master.key')).mode & 0o777).toBe(0o600);
  });

  it.each(['/healthz', '/readyz', '/metrics'])('answers %s on both ports', async (path) => {
    expect((await fetch(rootline.httpUrl + path)).status).toBe(200);
    expect((await rootline.fetch(path)).status).toBe(200);
  });

  it('offers ACME over HTTPS only', async () => {
    expect((await fetch(`${rootline.httpUrl}/acme/directory`)).status).toBe(404);
  });

  it('logs JSON lines that all carry a trace, and no secret', async () => {
    const earlier = rootline.child.logLines.length;
    await (await AcmeClient.register(rootline)).issue();
    await until('the issuance is logged', () =>
      rootline.child.logLines.slice(earlier).some(({ profile }) => profile === 'hybrid'),
    );
    const { stderr, logLines } = rootline.child;

    expect(logLines).toHaveLength(stderr.split('\n').length - 1);
    for (const line of logLines) {
      expect(line).toMatchObject({
        requestId: expect.any(String),
        traceId: expect.stringMatching(/^[\da-f]{32}$/),
      });
    }
    expect(stderr).not.toContain(rootline.read('master.key').trim());
    expect(stderr).not.toContain('PRIVATE KEY');
  });
});

describe('HTTPS', () => {
  it.each(['localhost', '127.0.0.1'])('is valid for %s, under a logged certificate', async (host) => {
    const { certificate } = await handshake(rootline, { host });
    expect((await auditLog(rootline)).count(certificate.raw)).toBe(1);
  });

  it('prefers X25519MLKEM768, even if the client offers a classical share first', async () => {
    expect((await handshake(rootline, { ecdhCurve: 'X25519:X25519MLKEM768' })).group).toBe('X25519MLKEM768');
  });

  it('still serves classical and TLS 1.2 clients', async () => {
    expect((await handshake(rootline, { ecdhCurve: 'X25519' })).group).toBe('X25519');
    expect((await handshake(rootline, { maxVersion: 'TLSv1.2' })).protocol).toBe('TLSv1.2');
  });
});
