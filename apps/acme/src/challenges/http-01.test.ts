import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { GeneralName } from '@rootline/x509';
import { afterAll, expect, it } from 'vitest';
import { dns, refusal } from '../../test/fixtures.ts';
import { redirectTarget, validateHttp01 } from './http-01.ts';
import type { ConnectionOptions } from './route.ts';

let handle: RequestListener;
const server = createServer((request, response) => handle(request, response));
await once(server.listen(0, '127.0.0.1'), 'listening');
const { port } = server.address() as AddressInfo;
afterAll(() => server.close().closeAllConnections());

function validate(
  handler: RequestListener,
  change: Partial<ConnectionOptions> = {},
  signal = new AbortController().signal,
  identifier: GeneralName = dns('a.localhost'),
) {
  handle = handler;
  const options = {
    port,
    allowLoopback: true,
    allowedRanges: [],
    deniedRanges: [],
    resolve: async () => ['127.0.0.1'],
    ...change,
  };
  return validateHttp01({ identifier, token: 'token', thumbprint: 'print' }, options, signal);
}

const redirecting =
  (hops: number, body: string): RequestListener =>
  (_, response) =>
    hops-- > 0 ? response.writeHead(302, { location: '/next' }).end() : response.end(body);

it('asks the named host for the token, and ignores whitespace at the end', async () => {
  let asked;
  await validate((request, response) => {
    asked = `${request.headers.host}${request.url}`;
    response.end('token.print \r\n');
  });
  expect(asked).toBe(`a.localhost:${port}/.well-known/acme-challenge/token`);
});

it.each<[RegExp, RequestListener]>([
  [/status 404/, (_, response) => response.writeHead(404).end('token.print')],
  [/status 101/, (_, response) => response.writeHead(101, { connection: 'upgrade', upgrade: 'x' }).end()],
  [/"token.printer" instead/, (_, response) => response.end('token.printer')],
  [/" token.print" instead/, (_, response) => response.end(' token.print')],
  [/"\\x00\\x1b" instead/, (_, response) => response.end('\0\x1b')],
  [/"a{32}\.\.\." instead/, (_, response) => response.end('a'.repeat(99))],
  [/more than 1024 bytes/, (_, response) => response.write('token.print'.padEnd(1025))],
  [/answered something other than "token.print"$/, redirecting(1, 'a private page')],
])('refuses a wrong answer: %s', async (detail, handler) => {
  await expect(validate(handler)).rejects.toThrow(refusal('VALIDATION_RESPONSE_WRONG', detail));
});

it('follows ten redirects and no more', async () => {
  await validate(redirecting(10, 'token.print'));
  await expect(validate(redirecting(11, 'token.print'))).rejects.toThrow(
    refusal('VALIDATION_REDIRECT_REFUSED'),
  );
});

it('judges the address again after a redirect', async () => {
  let hops = 0;
  const resolve = async () => (hops++ === 0 ? ['127.0.0.1'] : []);
  await expect(validate(redirecting(1, 'token.print'), { resolve })).rejects.toThrow(
    refusal('VALIDATION_ADDRESS_FORBIDDEN'),
  );
});

it('applies the denied ranges after a redirect', async () => {
  const deniedRanges: string[] = [];
  const handler: RequestListener = (_, response) => {
    deniedRanges.push('127.0.0.1/32');
    response.writeHead(302, { location: '/next' }).end();
  };
  await expect(validate(handler, { deniedRanges })).rejects.toThrow(
    refusal('VALIDATION_ADDRESS_FORBIDDEN', /in a denied range/),
  );
  expect(deniedRanges).toHaveLength(1);
});

// The mapped form is an IPv6 address that also works on a machine without ::1.
it.each([
  ['127.0.0.1', '127.0.0.1'],
  ['::ffff:127.0.0.1', '[::ffff:7f00:1]'],
])('sends the address %s as the host %s', async (value, host) => {
  let asked;
  const handler: RequestListener = (request, response) => {
    asked = request.headers.host;
    response.end('token.print');
  };
  await validate(handler, { resolve: async (address) => [address] }, undefined, { type: 'ip', value });
  expect(asked).toBe(`${host}:${port}`);
});

it('refuses loopback unless it is allowed', async () => {
  await expect(validate(redirecting(0, 'token.print'), { allowLoopback: false })).rejects.toThrow(
    refusal('VALIDATION_ADDRESS_FORBIDDEN'),
  );
});

it('gives up on a stalled body when told to', async () => {
  const deadline = new AbortController();
  const stalled = validate(
    (_, response) => response.write('token', () => deadline.abort()),
    {},
    deadline.signal,
  );
  await expect(stalled).rejects.toThrow(refusal('VALIDATION_CONNECTION_FAILED', /in time/));
});

it.each([undefined, 'http://', 'ftp://a.test/', 'http://u:p@a.test/', 'http://a.test:22/', '//a.test:0/'])(
  'refuses a redirect to %s',
  (location) => {
    expect(() => redirectTarget(new URL('http://a.test/'), location, 5002)).toThrow(
      refusal('VALIDATION_REDIRECT_REFUSED'),
    );
  },
);

it.each(['https://b.test/x', 'http://b.test/x', 'http://b.test:5002/x'])(
  'allows a redirect to %s',
  (location) => {
    expect(redirectTarget(new URL('http://a.test/'), location, 5002).href).toBe(location);
  },
);

it('refuses a redirect to an endless host name, without repeating it', () => {
  expect(() => redirectTarget(new URL('http://a.test/'), `http://${'a.'.repeat(200)}test/`, 80)).toThrow(
    /^http:..a.test. redirects to a host name that is too long$/,
  );
});
