import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { Child } from '../support/child.ts';
import { selfSigned } from '../support/https-mock.ts';
import { Rootline } from '../support/rootline.ts';
import { until } from '../support/wait.ts';
import { certbotCertificate, installCertbot, pasteCertbotCommand } from './drivers/certbot.ts';
import { adminClient, issue } from './drivers/subscriber.ts';
import { installTlsClients, opensslVerify } from './drivers/tls-clients.ts';

const TOKEN = 'token-of-the-oracle';
const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });

let rootline: Rootline;
let oracle: Child;
let settings: Record<string, string>;

function write(name: string, content: string | Buffer) {
  writeFileSync(join(rootline.home, name), content);
  return join(rootline.home, name);
}

beforeAll(async () => {
  // It brings Python.
  await installCertbot();
  await installTlsClients();
  rootline = await Rootline.prepare({
    ROOTLINE_LOG_LEVEL: 'debug',
    ROOTLINE_KEY_CUSTODY: JSON.stringify([
      { keys: 'ca/hybrid-issuing-*', half: 'ecdsa', in: 'oracle:vault' },
    ]),
  });
  const tls = await selfSigned();
  const caFile = write('tls.pem', tls.certificate);
  const key = write('oracle.key', privateKey.export({ type: 'pkcs8', format: 'pem' }));
  const script = join(import.meta.dirname, 'key-custody/oracle.py');
  oracle = new Child('python3', [script, key, TOKEN, caFile, write('tls.key', tls.key)]);
  await until('the oracle listens', () => oracle.stdout.includes('\n') || !oracle.isRunning);
  expect(oracle.isRunning, oracle.stderr).toBe(true);
  settings = {
    url: `https://127.0.0.1:${oracle.stdout.trim()}`,
    tokenFile: write('token', `${TOKEN}\n`),
    publicKeyFile: write('oracle.pub', publicKey.export({ type: 'spki', format: 'pem' })),
    caFile,
  };
});
afterAll(async () => {
  await rootline?.[Symbol.asyncDispose]();
  await oracle?.stop();
});

it('sends nothing to an oracle whose certificate it does not trust', async () => {
  const child = rootline.spawn({
    ROOTLINE_ORACLES: JSON.stringify({ vault: { ...settings, caFile: undefined } }),
  });
  expect(await child.exited).toBe(1);
  expect(child.stderr).toMatch(/oracle:vault cannot be reached \(DEPTH_ZERO_SELF_SIGNED_CERT\)/);
  expect(oracle.stderr).not.toContain('POST');
});

it("gives certbot a certificate under the oracle's key", async () => {
  await rootline.start({ ROOTLINE_ORACLES: JSON.stringify({ vault: settings }) });
  await pasteCertbotCommand(rootline);
  const issued = certbotCertificate(rootline);
  expect(await opensslVerify(rootline.path('root.pem'), issued, 'localhost')).toMatchObject({ code: 0 });
  expect(issued.leaf.verify(publicKey)).toBe(true);
});

it('does not rotate the CA to the same key', async () => {
  await expect(adminClient(rootline).rotateIssuer('hybrid')).rejects.toMatchObject({ code: 'KEY_REUSED' });
});

it('issues nothing with a wrong token, and needs no restart for the right one', async () => {
  write('token', 'wrong-token-of-the-oracle');
  await expect(issue(adminClient(rootline), 'hybrid')).rejects.toThrow(
    'oracle:vault answered with status 401',
  );
  write('token', TOKEN);
  expect((await issue(adminClient(rootline), 'hybrid')).leaf.verify(publicKey)).toBe(true);
  expect(rootline.child.stderr).not.toContain(TOKEN);
});
