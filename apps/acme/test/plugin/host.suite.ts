import { once } from 'node:events';
import { mkdtempDisposableSync, readFileSync } from 'node:fs';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Database, migrate } from '@rootline/store';
import Fastify from 'fastify';
import { describe, expect, it } from 'vitest';
import { acmePlugin } from '../../src/plugin/index.ts';
import { MIGRATIONS } from '../../src/server.ts';
import { until } from '../servers.ts';
import { goodOptions, postgres, SECRET, startPlugin } from './application.ts';

const good = goodOptions();
const [own] = good.verifiers.challenges;
const observer = { name: 'one', observe: async () => undefined };

async function refusalOf(change: object) {
  const app = Fastify().register(acmePlugin, { ...good, ...change });
  const error = await app.ready().then(
    () => undefined,
    (thrown: Error) => thrown,
  );
  await app.close();
  return error?.message;
}

describe('the options', () => {
  it.each([
    ['"databaseUrl" must be a postgres:// URL', { databaseUrl: undefined }],
    ['"databaseUrl" must be a postgres:// URL', { databaseUrl: `mysql://me:${SECRET}@localhost` }],
    ['"databaseUrl" has a parameter other than', { databaseUrl: `${postgres.url}&${SECRET}=1` }],
    ['"publicUrl" must be an https:// URL', { publicUrl: 'http://localhost' }],
    ['"issuer.revoke" must be a function', { issuer: { issue: good.issuer.issue } }],
    ['"issuer.profiles" must not be empty', { issuer: { ...good.issuer, profiles: {} } }],
    ['"issuer.profiles.order" is the name of', { issuer: { ...good.issuer, profiles: { order: '' } } }],
    ['"issuer.profiles.a/b" must be up to', { issuer: { ...good.issuer, profiles: { 'a/b': '' } } }],
    ['"authorizer" must be an object', { authorizer: undefined }],
    ['"authoriser" is unknown', { authoriser: good.authorizer }],
    ['"verifiers" must offer at least one', { verifiers: { builtIn: [] } }],
    ['"verifiers.builtIn.0" must be one of http-01', { verifiers: { builtIn: ['http'] } }],
    ['"verifiers.challenges" must not have a type twice', { verifiers: { challenges: [own, own] } }],
    [
      '"verifiers.challenges.0.type" is for devices',
      { verifiers: { challenges: [{ ...own, type: 'device-attest-01' }] } },
    ],
    ['"observers" must not have a name twice', { observers: [observer, observer] }],
    ['"deadlineMs" must be a whole number', { deadlineMs: 60_001 }],
    ['"settings.http01Port" must be a whole number', { settings: { http01Port: 0 } }],
    ['"settings.deniedRange" is unknown', { settings: { deniedRange: [] } }],
    ['"prefix" must be a plain path', { prefix: '/:tenant' }],
  ])('are refused: %s', async (message, change) => {
    const refusal = await refusalOf(change);
    expect(refusal).toContain(message);
    expect(refusal).not.toContain(SECRET);
  });

  it("may not name the service's database", async () => {
    await postgres.database.query('CREATE DATABASE service');
    const databaseUrl = postgres.url.replace(/\/\w+\?/, '/service?');
    const database = await Database.connect(databaseUrl);
    await migrate(database, 'acme', [{ component: 'acme', directory: MIGRATIONS }]);
    await database.close();
    expect(await refusalOf({ databaseUrl })).toContain('the database of a Rootline installation');
  });

  it("keep the service and a second server out of the plugin's database", async () => {
    await startPlugin();
    for (const change of [{ prefix: '/other' }, { prefix: '/pki', publicUrl: 'https://other.localhost' }])
      expect(await refusalOf(change)).toContain('the database of the ACME server at https://localhost/pki;');
    expect(await refusalOf({ prefix: '/pki/' })).toBeUndefined();
    await expect(
      migrate(postgres.database, 'acme', [{ component: 'acme', directory: MIGRATIONS }]),
    ).rejects.toThrow('is that of acme-plugin');
  });

  it('have types that rest on nothing internal', () => {
    expect(readFileSync(new URL('../../src/plugin/ports.ts', import.meta.url), 'utf8')).not.toMatch(
      /\bimport\b/,
    );
  });

  it('carry the settings to the server', async () => {
    const settings = { termsUrl: 'https://localhost/terms', rateLimits: { ordersPerAccount: '1/1h' } };
    const client = await (await startPlugin({ settings })).register();
    expect(client.directory.meta.termsOfService).toBe(settings.termsUrl);
    await client.order(['a.test']);
    expect((await client.newOrder(['a.test'])).status).toBe(429);
  });
});

describe('the host application', () => {
  it('keeps its parsers, limits, error handler and routes, as the plugin does', async () => {
    const { app, register } = await startPlugin({}, { exposeHeadRoutes: false }, (host) => {
      host.setErrorHandler((_error, _request, reply) => reply.code(418).send('ours'));
      host.post('/pki/echo', async ({ body }) => body);
    });
    const large = { text: 'x'.repeat(300_000) };
    const echo = await app.inject({ method: 'POST', url: '/pki/echo', body: large });
    expect(echo.json()).toEqual(large);
    expect(echo.headers).not.toHaveProperty('replay-nonce');
    const headers = { 'content-type': 'application/jose+json' };
    expect((await app.inject({ method: 'POST', url: '/pki/echo', headers, body: '{}' })).body).toBe('ours');
    expect((await app.inject('/acme/directory')).json().message).toContain(
      'Route GET:/acme/directory not found',
    );

    const client = await register();
    expect((await app.inject({ method: 'HEAD', url: '/pki/acme/new-nonce' })).statusCode).toBe(200);
    expect((await client.send(client.directory.newOrder, large)).body.detail).toContain('256 KiB');
    expect(
      (await client.send(client.directory.newOrder, {}, { 'content-type': 'application/json' })).status,
    ).toBe(415);
  });

  it('may listen on a Unix socket, whose clients have no address', async () => {
    using directory = mkdtempDisposableSync(join(tmpdir(), 'rootline-socket-'));
    const { app } = await startPlugin();
    const socketPath = join(directory.path, 'acme');
    await app.listen({ path: socketPath });
    const [response] = await once(get({ socketPath, path: '/pki/acme/directory', agent: false }), 'response');
    expect(response.resume().statusCode).toBe(200);
  });

  it('may sit behind a proxy that takes a path off', async () => {
    const plugin = await startPlugin({ publicUrl: 'https://localhost/outer' });
    const { order } = await plugin.obtain(await plugin.register());
    expect(order.url).toMatch('https://localhost/outer/pki/acme/order/');
  });

  it("gets the plugin's errors in its log, without what hangs on them", async () => {
    const { authorize, register, log } = await startPlugin({}, { genReqId: () => 'their-id' });
    authorize.mockRejectedValue(Object.assign(new Error('LDAP is down'), { password: SECRET }));
    await (await register()).newOrder(['a.test']);
    expect(log.map((line) => JSON.parse(line))).toContainEqual(
      expect.objectContaining({
        level: 50,
        msg: 'the authorizer failed',
        requestId: 'their-id',
        err: expect.objectContaining({ message: 'LDAP is down' }),
      }),
    );
    expect(log.join()).not.toContain(SECRET);
  });

  it('closes while a port hangs, and leaves no connection', async () => {
    const { app, authorize, register } = await startPlugin({
      databaseUrl: `${postgres.url}&application_name=closing`,
    });
    const connections = () =>
      postgres.database.query(`SELECT FROM pg_stat_activity WHERE application_name = 'closing'`);
    authorize.mockReturnValue(new Promise(() => undefined));
    const ordering = (await register()).newOrder(['a.test']);
    const [, signal] = await until('the authorizer is asked', () => authorize.mock.lastCall);
    await app.close();
    expect(signal.aborted).toBe(true);
    expect((await ordering).status).toBe(503);
    await until('its connections are gone', async () => (await connections()).length === 0);
  });
});
