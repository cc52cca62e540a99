import 'reflect-metadata';
import { hash, type X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:https';
import { buffer } from 'node:stream/consumers';
import * as x509 from '@peculiar/x509';
import { RootlineClient } from '@rootline/client';
import { Response } from 'undici';
import { renewalIdOf } from './acme-checks.ts';
import { AcmeClient, type Server } from './acme-client.ts';
import { AlpnServer } from './alpn-server.ts';
import { adminOf } from './api.ts';
import type { Env } from './child.ts';
import { DnsServer } from './dns-server.ts';
import { Rootline } from './rootline.ts';

/** The record of dns-account-01 lies under this label. */
export function accountLabel(accountUrl: string) {
  const number = BigInt(`0x${hash('sha256', accountUrl).slice(0, 20)}`);
  const digits = [...number.toString(32).padStart(16, '0')];
  return `_${digits.map((digit) => 'abcdefghijklmnopqrstuvwxyz234567'[parseInt(digit, 32)]).join('')}`;
}

/** Rootline, with the servers that its subscribers would run. Every name is at 127.0.0.1. */
export class AcmeSite implements AsyncDisposable {
  dns!: DnsServer;
  alpn!: AlpnServer;
  rootline!: Rootline;
  admin!: RootlineClient;
  #started!: AsyncDisposableStack;
  #names = 0;

  static async start(env: Env = {}) {
    await using started = new AsyncDisposableStack();
    const site = new AcmeSite();
    site.dns = started.use(await DnsServer.start());
    site.dns.resolvesAll = true;
    site.alpn = started.use(await AlpnServer.start());
    site.rootline = started.use(
      await Rootline.start({
        ROOTLINE_ACME_DNS_SERVERS: site.dns.address,
        ROOTLINE_ACME_TLSALPN01_PORT: String(site.alpn.port),
        ...env,
      }),
    );
    const { url } = site.rootline;
    const roots = site.rootline.read('root.pem');
    site.admin = started.use(new RootlineClient({ url, roots, retries: 0, ...adminOf(site.rootline) }));
    site.#started = started.move();
    return site;
  }

  /** One that nothing has been ordered for. */
  newName = (domain = 'test') => `host-${++this.#names}.${domain}`;

  /** A client with a key and no account. */
  newKey = (alg?: string) => AcmeClient.create(this.rootline, alg);

  newAccount = (alg?: string) => AcmeClient.register(this.rootline, alg);

  newExternalKey = (more: object = {}) =>
    this.admin.createExternalKey({
      owner: 'team',
      profiles: ['hybrid'],
      names: { dns: ['*.test'] },
      ...more,
    });

  /** As a client sees the server that is given a profile's own directory. */
  under(profile: string): Server {
    const { fetch, challenges, endpoints } = this.rootline;
    return { fetch, challenges, endpoints: { acme: endpoints.acme.replace(/directory$/, `${profile}/$&`) } };
  }

  /** Sends to Rootline's own port whatever host a URL names, with headers that `fetch` would not let through. */
  direct(extraHeaders: Record<string, string> = {}): Server {
    const { challenges, endpoints, env } = this.rootline;
    const target = { host: '127.0.0.1', port: env.ROOTLINE_PORT, servername: 'localhost' };
    const ca = this.rootline.read('root.pem');
    const fetch: Server['fetch'] = async (url, { method, headers, body } = {}) => {
      const { pathname, search } = new URL(url);
      const options = { method, path: pathname + search, headers: { ...headers, ...extraHeaders } as any };
      const [answer] = await once(request({ ...target, ...options, ca, agent: false }).end(body), 'response');
      const bytes = await buffer(answer);
      return new Response(bytes.length > 0 ? bytes : null, {
        status: answer.statusCode,
        headers: answer.headers,
      });
    };
    return { fetch, challenges, endpoints };
  }

  /** Puts up what a challenge asks for, and resolves with the challenge. */
  async publish(client: AcmeClient, authorizationUrl: string, type = 'http-01') {
    const { identifier, challenges } = await client.read(authorizationUrl);
    const challenge = challenges.find((one: any) => one.type === type);
    const keyAuthorization = await client.keyAuthorization(challenge.token);
    if (type === 'http-01') this.rootline.challenges.answers.set(challenge.token, keyAuthorization);
    else if (type === 'tls-alpn-01') this.alpn.answer(identifier, keyAuthorization);
    else {
      const label = type === 'dns-01' ? '' : `${accountLabel(client.kid!)}.`;
      const name = `${label}_acme-challenge.${identifier.value}`;
      this.dns.txt.set(name, [
        ...(this.dns.txt.get(name) ?? []),
        hash('sha256', keyAuthorization, 'base64url'),
      ]);
    }
    return challenge;
  }

  /** Resolves with the challenge once it has passed or failed. */
  async prove(client: AcmeClient, authorizationUrl: string, type?: string) {
    return client.validate((await this.publish(client, authorizationUrl, type)).url);
  }

  renewalInfo = (id: string) => this.rootline.fetch(`/acme/renewal-info/${id}`);

  /** In milliseconds. */
  async windowOf(leaf: X509Certificate) {
    const { suggestedWindow, explanationURL }: any = await (await this.renewalInfo(renewalIdOf(leaf))).json();
    return { start: Date.parse(suggestedWindow.start), end: Date.parse(suggestedWindow.end), explanationURL };
  }

  /** The reason code in the CRL that a certificate names, or `good`. */
  async statusInCrl({ raw }: X509Certificate) {
    const leaf = new x509.X509Certificate(raw);
    const [point] = leaf.getExtension(x509.CRLDistributionPointsExtension)!.distributionPoints;
    const { pathname } = new URL(point!.distributionPoint!.fullName![0]!.uniformResourceIdentifier!);
    const crl = new x509.X509Crl(await (await fetch(this.rootline.httpUrl + pathname)).arrayBuffer());
    const entry = crl.findRevoked(leaf);
    return entry ? (entry.reason ?? 0) : 'good';
  }

  [Symbol.asyncDispose]() {
    return this.#started.disposeAsync();
  }
}
