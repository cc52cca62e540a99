import type { RequestListener } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { dns, newAccount, rootline, site } from './site.ts';

/** With a new account, which has no authorization to reuse. */
async function prepare(name = 'app.test') {
  const client = await newAccount();
  const order = await client.order([name]);
  const [authorization] = order.authorizations;
  return { client, order, authorization, ...(await client.challengeOf(authorization)) };
}

describe('http-01', () => {
  it('asks the configured DNS server, and remembers no answer', async () => {
    expect((await (await newAccount()).issue(['brief.test'])).leaf.subjectAltName).toBe('DNS:brief.test');

    dns.resolvesAll = false;
    onTestFinished(() => void (dns.resolvesAll = true));
    const { client, url } = await prepare('brief.test');
    expect((await client.validate(url)).error).toMatchObject({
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
    [
      'a web page',
      'incorrectResponse',
      /"<html>\\x00" instead of/,
      (_, response) => response.end('<html>\0'),
    ],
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
      (_, response) => response.writeHead(302, { location: `http://app.test:${site.alpn.port}/` }).end(),
    ],
  ])('explains %s, and ends the order', async (_, type, detail, handler) => {
    const { client, order, authorization, token, url } = await prepare();
    rootline.challenges.answers.set(token, handler);
    expect((await client.validate(url)).error).toMatchObject({
      type: `urn:ietf:params:acme:error:${type}`,
      detail: expect.stringMatching(detail),
    });

    rootline.challenges.answers.set(token, await client.keyAuthorization(token));
    expect((await client.validate(url)).status).toBe('invalid');
    expect((await client.post(authorization)).body.status).toBe('invalid');
    expect((await client.post(order.url)).body.status).toBe('invalid');
  });

  it("refuses another account's key authorization", async () => {
    const { client, token, url } = await prepare();
    rootline.challenges.answers.set(token, await (await newAccount()).keyAuthorization(token));
    expect((await client.validate(url)).error.code).toBe('VALIDATION_RESPONSE_WRONG');
  });

  it('starts on any JSON object, and not on a read', async () => {
    const { client, authorization, token, url } = await prepare();
    rootline.challenges.answers.set(token, await client.keyAuthorization(token));
    expect((await client.post(url)).body.status).toBe('pending');
    const { headers } = await client.post(url, { resource: 'challenge', keyAuthorization: 'ignored' });
    expect(headers.get('link')).toContain(`<${authorization}>;rel="up"`);
    expect(await client.settled(url)).toMatchObject({ status: 'valid', validated: expect.any(String) });
  });

  it('does not validate a deactivated authorization', async () => {
    const { client, authorization, url } = await prepare();
    expect((await client.post(authorization, { status: 'valid' })).body.code).toBe('REQUEST_INVALID');
    expect((await client.post(authorization, { status: 'deactivated' })).body.status).toBe('deactivated');
    expect((await client.post(url, {})).body.code).toBe('AUTHORIZATION_ENDED');
  });
});
