import { startTestDatabase } from '@rootline/store/testing';
import Fastify, { type FastifyInstance, type FastifyServerOptions } from 'fastify';
import { afterAll, onTestFinished, vi } from 'vitest';
import {
  acmePlugin,
  type AcmePluginOptions,
  type ChallengeVerifier,
  type Issuer,
} from '../../src/plugin/index.ts';
import { AcmeClient, DnsServer } from '../servers.ts';
import { createTestCa } from '../test-ca.ts';

export const PUBLIC_URL = 'https://localhost';
export const SECRET = 'hunter2';

export const postgres = await startTestDatabase({ fsync: 'off' });
export const dns = await DnsServer.start();
export const ca = await createTestCa();
afterAll(async () => {
  dns[Symbol.dispose]();
  await postgres[Symbol.asyncDispose]();
});

/** Each is a way for a port to give no answer. */
export const FAILURES: [string, () => Promise<never>][] = [
  ['throws', () => Promise.reject(Object.assign(new Error(SECRET), { statusCode: 400 }))],
  ['never answers', () => new Promise(() => undefined)],
  ['returns something else', () => Promise.resolve({ ok: 'yes', reason: SECRET } as never)],
];

export function goodOptions() {
  const verify = vi.fn<ChallengeVerifier['verify']>(async () => ({ ok: true }));
  return {
    databaseUrl: postgres.url,
    publicUrl: PUBLIC_URL,
    issuer: {
      profiles: { usual: 'The usual', brief: 'Brief' },
      issue: vi.fn<Issuer['issue']>((request) => ca.issue(request)),
      revoke: vi.fn<Issuer['revoke']>(async () => ({ ok: true })),
    },
    authorizer: {
      authorize: vi.fn<AcmePluginOptions['authorizer']['authorize']>(async () => ({ ok: true })),
    },
    verifiers: { challenges: [{ type: 'own-01', proves: ['dns'], verify }] },
    settings: { dnsServers: [dns.address] },
    deadlineMs: 60_000,
  } satisfies AcmePluginOptions;
}

/** Makes the deadline of the call that `fail` serves pass at once, so that no other call can be late by chance. */
export function failing(fail: () => Promise<never>) {
  const timers = vi.spyOn(globalThis, 'setTimeout');
  onTestFinished(() => timers.mockRestore());
  return () => {
    const [late] = timers.mock.calls.findLast(([, ms]) => ms === 60_000) ?? [];
    setImmediate(() => late?.());
    return fail();
  };
}

/** An application with the plugin under /pki, which closes with the test. Requests reach it without a socket. */
export async function startPlugin(
  change: Partial<AcmePluginOptions> = {},
  host: FastifyServerOptions = {},
  prepare: (app: FastifyInstance) => void = () => undefined,
) {
  const log: string[] = [];
  const app = Fastify({ logger: { stream: { write: (line) => void log.push(line) } }, ...host });
  onTestFinished(async () => {
    await app.close();
    // Or the next test's issuer would be asked.
    await postgres.database.query('UPDATE acme.certificates SET is_left = true');
    await postgres.database.query(
      'UPDATE acme.orders SET retry_at = NULL, status = $1 WHERE retry_at IS NOT NULL',
      ['invalid'],
    );
    await postgres.database.query('DELETE FROM acme.server');
  });
  prepare(app);
  const good = goodOptions();
  const settings = { ...good.settings, ...change.settings };
  await app.register(acmePlugin, { prefix: '/pki', ...good, ...change, settings });
  await app.ready();

  const publicUrl = change.publicUrl ?? PUBLIC_URL;
  const server = {
    endpoints: { acme: `${publicUrl}/pki/acme/directory` },
    async fetch(url: string, init: object = {}) {
      const { rawPayload, statusCode, headers } = await app.inject({
        url: url.slice(publicUrl.length),
        ...init,
      });
      return new Response(rawPayload.length > 0 ? rawPayload : null, {
        status: statusCode,
        headers: headers as never,
      });
    },
  } as never;

  async function ready(client: AcmeClient, names = ['a.test'], more?: object) {
    const order = await client.order(names, more);
    for (const url of order.authorizations)
      await client.post((await client.challengeOf(url, 'own-01')).url, {});
    return order;
  }
  const csrOf = async (names = ['a.test']) => (await AcmeClient.create(server)).csr(names);

  /** `holder` has the certificate's key. */
  async function issue(client: AcmeClient, names = ['a.test'], more?: object) {
    const [order, holder] = [await ready(client, names, more), await AcmeClient.create(server)];
    const { body } = await client.finalize(order, await holder.csr(names));
    return { order, holder, ...(await client.download(body)) };
  }

  const verify = good.verifiers.challenges[0]?.verify;
  const register = () => AcmeClient.register(server);
  return {
    app,
    server,
    log,
    ...good.issuer,
    ...good.authorizer,
    verify,
    register,
    ready,
    csrOf,
    obtain: issue,
  };
}
