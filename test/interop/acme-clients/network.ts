import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { basename, delimiter, dirname, join } from 'node:path';
import { expect } from 'vitest';
import { type Env, ROOTLINE, run } from '../../support/child.ts';
import { freePort } from '../../support/ports.ts';
import { Rootline } from '../../support/rootline.ts';
import { type Issued, readIssued } from '../drivers/issued.ts';
import { opensslIn } from '../drivers/openssl.ts';
import { adminClient } from '../drivers/subscriber.ts';
import { startDns } from './dns.ts';

export const CAA_IDENTITY = 'ca.example.test';
const CHALLENGES = '.well-known/acme-challenge';

async function serveChallenges(webroot: string, port: number) {
  mkdirSync(join(webroot, CHALLENGES), { recursive: true });
  const server = createServer((request, response) => {
    readFile(join(webroot, CHALLENGES, basename(request.url!))).then(
      (content) => response.end(content),
      () => response.writeHead(404).end(),
    );
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return server;
}

/** One Rootline, one DNS server and one web server, all on loopback, for any number of clients at once. */
export async function startNetwork(stack: AsyncDisposableStack) {
  const tlsPort = await freePort();
  const rootline = stack.use(
    await Rootline.prepare({
      ROOTLINE_ACME_TLSALPN01_PORT: String(tlsPort),
      ROOTLINE_ACME_EXTERNAL_ACCOUNTS: 'required',
      ROOTLINE_ACME_CAA_IDENTITIES: CAA_IDENTITY,
      // Clients that renew 30 days before expiry find these due at once, with no flag to force them.
      ROOTLINE_PROFILES: JSON.stringify({ week: { lifetime: '7d' } }),
    }),
  );
  const dns = stack.use(await startDns(rootline.home));
  const webroot = join(rootline.home, 'www');
  await rootline.challenges.close();
  stack.use(await serveChallenges(webroot, rootline.challenges.port));
  rootline.env.ROOTLINE_ACME_DNS_SERVERS = dns.address;
  await rootline.start();
  const admin = adminClient(rootline);

  // Nothing listens there, so a client that turns to its default CA gets nowhere.
  const deadEnd = `http://127.0.0.1:${await freePort()}`;
  const proxies = { http_proxy: deadEnd, https_proxy: deadEnd, no_proxy: 'localhost,127.0.0.1' };
  const confinement = Object.fromEntries(
    Object.entries(proxies).flatMap(([name, value]) => [name, name.toUpperCase()].map((as) => [as, value])),
  );

  /** Someone with a directory, an external account key and the recipes' variables. */
  async function subscriber(owner: string, { directory = 'week', profiles = [directory] }: Choice = {}) {
    const home = mkdtempSync(join(rootline.home, `${owner}-`));
    const names = { dns: ['*.example.test'], ip: ['127.0.0.1'] };
    const key = await admin.createExternalKey({ owner, profiles, names, maxAccounts: 1 });
    const env = {
      ...confinement,
      PATH: [dirname(ROOTLINE), process.env.PATH].join(delimiter),
      ...{ XDG_CONFIG_HOME: home, XDG_DATA_HOME: home },
      ...{ ACME_URL: `${rootline.url}/acme/${directory}/directory`, ROOT: rootline.path('root.pem') },
      ...{ EAB_ID: key.id, EAB_SECRET: key.secret, EMAIL: `${owner}@example.test` },
      ...{ DOMAIN: `${owner}.example.test`, WEBROOT: webroot, DNS_HOOK: dns.hook, DNS_SERVER: dns.address },
    };

    async function attempt(script: string, more: Env = {}) {
      const { code, stdout, stderr } = await run('sh', ['-eu', '-c', script], {
        cwd: home,
        env: { ...env, ...more },
      });
      return { code, stdout, output: stdout + stderr };
    }

    async function ok(script: string, more?: Env) {
      const { code, stdout, output } = await attempt(script, more);
      expect(code, output).toBe(0);
      return stdout.trim();
    }

    async function refused(script: string, more?: Env) {
      const { code, output } = await attempt(script, more);
      expect(code, output).not.toBe(0);
      return output;
    }

    const saved = (chain: string, key: string) => readIssued(join(home, chain), join(home, key));
    return { home, env, ok, refused, saved };
  }

  let lastTurn: Promise<unknown> = Promise.resolve();
  /** There is one tls-alpn-01 port, so clients take turns. */
  function withTlsPort<Value>(use: (port: number) => Promise<Value>) {
    const turn = lastTurn.then(() => use(tlsPort));
    lastTurn = turn.catch(() => undefined);
    return turn;
  }

  const openssl = opensslIn(rootline.home);
  const hybridRoot = new X509Certificate(rootline.read('root.pem'));

  /** OpenSSL accepts the chain with its CRLs, and it is for the saved key and exactly these names. */
  async function expectUsable(issued: Issued, names: string[], root = hybridRoot) {
    expect(issued.hasItsKey).toBe(true);
    expect(issued.leaf.subjectAltName!.split(', ').sort()).toEqual(names.toSorted());
    expect(await openssl.verifyWithCrls(issued, root)).toBe('OK');
  }

  /** By CRL and by OCSP. */
  async function expectRevoked(issued: Issued, reason?: string, root = hybridRoot) {
    expect(await openssl.verifyWithCrls(issued, root)).toContain('0 depth lookup: certificate revoked');
    expect(await openssl.ocsp(issued, root)).toBe(reason ? `revoked ${reason}` : 'revoked');
  }

  return { rootline, admin, dns, openssl, hybridRoot, subscriber, withTlsPort, expectUsable, expectRevoked };
}

interface Choice {
  /** The profile whose directory the client is given. */
  directory?: string;
  profiles?: string[];
}

export type Network = Awaited<ReturnType<typeof startNetwork>>;
export type Subscriber = Awaited<ReturnType<Network['subscriber']>>;
