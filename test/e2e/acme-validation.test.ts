import type { RequestListener } from 'node:http';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { AcmeClient } from '../support/acme-client.ts';
import { makeCsr } from '../support/csr.ts';
import { DnsServer } from '../support/dns-server.ts';
import { freePort } from '../support/ports.ts';
import { Rootline } from '../support/rootline.ts';

let dns: DnsServer;
let rootline: Rootline;
let client: AcmeClient;
beforeAll(async () => {
  dns = await DnsServer.start();
  dns.names.add('app.test');
  rootline = await Rootline.start({ ROOTLINE_ACME_DNS_SERVERS: dns.address });
  client = await AcmeClient.register(rootline);
});
afterAll(async () => {
  await rootline?.[Symbol.asyncDispose]();
  dns?.[Symbol.dispose]();
});

/** With a new account, which has no authorization to reuse. */
async function prepare(name = 'app.test') {
  client = await AcmeClient.register(rootline);
  const order = await client.order([name]);
  const [authorization] = order.authorizations;
  return { order, authorization, ...(await client.challengeOf(authorization)) };
}

async function validate(url: string) {
  await client.post(url, {});
  return client.settled(url);
}

it('asks the configured DNS server, and remembers no answer', async () => {
  dns.names.add('brief.test');
  expect((await client.issue(['brief.test'])).leaf.subjectAltName).toBe('DNS:brief.test');

  dns.names.delete('brief.test');
  expect((await validate((await prepare('brief.test')).url)).error).toMatchObject({
    type: 'urn:ietf:params:acme:error:dns',
    detail: expect.stringContaining(`brief.test has no address at ${dns.address}`),
  });
});

it.each<[string, string, RegExp, RequestListener]>([
  [
    'a missing file',
    'incorrectResponse',
    /app\.test.* at 127\.0\.0\.1 .*status 404/,
    (_, response) => response.writeHead(404).end(),
  ],
  ['a web page', 'incorrectResponse', /"<html>\\x00" instead of/, (_, response) => response.end('<html>\0')],
  ['a dropped connection', 'connection', /ECONNRESET/, (request) => request.socket.destroy()],
  [
    'a redirect loop',
    'connection',
    /more than 10 times/,
    (request, response) => response.writeHead(302, { location: request.url }).end(),
  ],
  [
    'a redirect to another port',
    'connection',
    /redirects to port/,
    async (_, response) =>
      response.writeHead(302, { location: `http://app.test:${await freePort()}/` }).end(),
  ],
])('explains %s, and ends the order', async (_, type, detail, handler) => {
  const { order, authorization, token, url } = await prepare();
  rootline.challenges.answers.set(token, handler);
  expect((await validate(url)).error).toMatchObject({
    type: `urn:ietf:params:acme:error:${type}`,
    detail: expect.stringMatching(detail),
  });

  rootline.challenges.answers.set(token, await client.keyAuthorization(token));
  expect((await validate(url)).status).toBe('invalid');
  expect((await client.post(authorization)).body.status).toBe('invalid');
  expect((await client.post(order.url)).body.status).toBe('invalid');
});

it("refuses another account's key authorization", async () => {
  const { token, url } = await prepare();
  rootline.challenges.answers.set(token, await (await AcmeClient.register(rootline)).keyAuthorization(token));
  expect((await validate(url)).error.code).toBe('VALIDATION_RESPONSE_WRONG');
});

it('starts on any JSON object, and not on a read', async () => {
  const { authorization, token, url } = await prepare();
  rootline.challenges.answers.set(token, await client.keyAuthorization(token));
  expect((await client.post(url)).body.status).toBe('pending');
  const { headers } = await client.post(url, { resource: 'challenge', keyAuthorization: 'ignored' });
  expect(headers.get('link')).toContain(`<${authorization}>;rel="up"`);
  expect(await client.settled(url)).toMatchObject({ status: 'valid', validated: expect.any(String) });
});

it('does not validate a deactivated authorization', async () => {
  const { authorization, url } = await prepare();
  expect((await client.post(authorization, { status: 'valid' })).body.code).toBe('REQUEST_INVALID');
  expect((await client.post(authorization, { status: 'deactivated' })).body.status).toBe('deactivated');
  expect((await client.post(url, {})).body.code).toBe('AUTHORIZATION_ENDED');
});

it.each(['SIGTERM', 'SIGKILL'] as const)(
  'completes a validation that %s cut short, and allows no replay',
  async (signal) => {
    const { order, token, url } = await prepare();
    const spent = await client.sign(order.url);
    expect((await client.send(order.url, spent)).status).toBe(200);

    const asked = Promise.withResolvers<undefined>();
    rootline.challenges.answers.set(token, () => asked.resolve(undefined));
    const cutShort = client.post(url, {}).catch(() => undefined);
    await asked.promise;
    rootline.challenges.answers.set(token, await client.keyAuthorization(token));
    await rootline.stop(signal);
    await cutShort;
    await rootline.start();

    expect((await client.send(order.url, spent)).body.code).toBe('NONCE_INVALID');
    expect((await client.settled(url)).status).toBe('valid');
    expect((await client.finalize(order, await makeCsr(['app.test']))).body.status).toBe('valid');
  },
);
