import { once } from 'node:events';
import { type AddressInfo, createServer as createTcpServer, type Server } from 'node:net';
import { createServer, type TlsOptions } from 'node:tls';
import type { GeneralName } from '@rootline/x509';
import { expect, it, onTestFinished } from 'vitest';
import { dns, refusal } from '../../test/fixtures.ts';
import { acmeIdentifier, altNames, selfSigned } from '../../test/servers.ts';
import { validateTlsAlpn01 } from './tls-alpn-01.ts';

const NAME = dns('a.test');
const SAN = altNames(NAME);
const DIGEST = acmeIdentifier('token.print');
const ip = (value: string) => ({ type: 'ip' as const, value });
const good = await selfSigned([SAN, DIGEST]);

const tlsServer = (options: TlsOptions) => createServer({ ALPNProtocols: ['acme-tls/1'], ...options });

async function validate(
  server: Server,
  identifier: GeneralName = NAME,
  signal = new AbortController().signal,
) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const { port } = server.address() as AddressInfo;
  const policy = { allowLoopback: true, allowedRanges: [], deniedRanges: [] };
  const resolve = async (host: string) => [identifier.type === 'ip' ? host : '127.0.0.1'];
  return validateTlsAlpn01(
    { identifier, token: 'token', thumbprint: 'print' },
    { ...policy, port, resolve },
    signal,
  );
}

it.each([
  [NAME, 'a.test'],
  [ip('127.0.0.1'), '1.0.0.127.in-addr.arpa'],
])('offers %j only acme-tls/1, and sends no data', async (identifier, servername) => {
  let hello;
  const server = createServer({
    ...(await selfSigned([altNames(identifier), DIGEST])),
    // The server's side of the handshake then ends first, so that it sees the connection.
    maxVersion: 'TLSv1.2',
    ALPNCallback: (offer) => (hello = offer).protocols[0],
  });
  const received = once(server, 'secureConnection').then(([socket]) => socket.toArray());
  await validate(server, identifier);
  expect(hello).toEqual({ servername, protocols: ['acme-tls/1'] });
  expect(await received).toEqual([]);
});

// The mapped form is an IPv6 address that also works on a machine without ::1.
it('validates an IPv6 address', async () => {
  const server = tlsServer(await selfSigned([altNames(ip('::ffff:7f00:1')), DIGEST]));
  await expect(validate(server, ip('::ffff:127.0.0.1'))).resolves.toBeUndefined();
});

it.each([
  { name: '' },
  { serialNumber: '00' },
  { serialNumber: '01' },
  { notBefore: new Date('1975-01-01'), notAfter: new Date('1975-01-01') },
  { notBefore: new Date('4096-01-01'), notAfter: new Date('9999-12-31') },
  { extensions: [DIGEST, altNames(dns('A.Test'))] },
])('accepts an odd certificate (%#)', async (change) => {
  await expect(validate(tlsServer(await selfSigned([SAN, DIGEST], change)))).resolves.toBeUndefined();
});

it.each([
  [/no acmeIdentifier/, [SAN]],
  [/not critical/, [SAN, acmeIdentifier('token.print', false)]],
  [/acmeIdentifier "0420\w{64}" instead of "0420\w{64}"/, [SAN, acmeIdentifier('token.other')]],
  [/1.31 is repeated/, [SAN, DIGEST, DIGEST]],
  [/29.17 is repeated/, [SAN, SAN, DIGEST]],
  [/has 0 subject/, [DIGEST]],
  [/has 2 subject/, [altNames(NAME, NAME), DIGEST]],
  [/has 2 subject/, [altNames(NAME, { type: 'id', value: '1.2.3' }), DIGEST]],
  [/names registeredID instead/, [altNames({ type: 'id', value: '1.2.3' }), DIGEST]],
  [/names dns "\*.test" instead/, [altNames(dns('*.test')), DIGEST]],
  [/names email "a.test" instead/, [altNames({ type: 'email', value: 'a.test' }), DIGEST]],
])('refuses a certificate: %s', async (detail, extensions) => {
  await expect(validate(tlsServer(await selfSigned(extensions)))).rejects.toThrow(
    refusal('VALIDATION_RESPONSE_WRONG', new RegExp(`of a.test at 127.0.0.1:\\d+ .*${detail.source}`)),
  );
});

it.each(['127.0.0.1', '1.0.0.127.in-addr.arpa'])(
  'does not take the DNS name %s for an address',
  async (name) => {
    const server = tlsServer(await selfSigned([altNames(dns(name)), DIGEST]));
    await expect(validate(server, ip('127.0.0.1'))).rejects.toThrow(
      refusal('VALIDATION_RESPONSE_WRONG', /instead of ip/),
    );
  },
);

it.each<[RegExp, () => Server]>([
  [/did not negotiate/, () => createServer(good)],
  [/NO_APPLICATION_PROTOCOL/, () => tlsServer({ ...good, ALPNProtocols: ['h2'] })],
  [
    /PROTOCOL/,
    () => tlsServer({ ...good, minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'ALL:@SECLEVEL=0' }),
  ],
  [/handshake with/, () => tlsServer({})],
  [
    /handshake with/,
    () => createTcpServer((socket) => socket.once('data', () => socket.end('HTTP/1.1 400 \r\n\r\n'))),
  ],
])('refuses a handshake: %s', async (detail, server) => {
  await expect(validate(server())).rejects.toThrow(refusal('VALIDATION_TLS_FAILED', detail));
});

it('reports a dropped connection as one that may be tried again', async () => {
  const server = createTcpServer((socket) => socket.once('data', () => socket.destroy()));
  await expect(validate(server)).rejects.toThrow(refusal('VALIDATION_CONNECTION_FAILED', /ECONNRESET/));
});

it('gives up on a stalled handshake when told to', async () => {
  const deadline = new AbortController();
  const server = createTcpServer((socket) => socket.on('data', () => deadline.abort()));
  await expect(validate(server, NAME, deadline.signal)).rejects.toThrow(
    refusal('VALIDATION_CONNECTION_FAILED', /in time/),
  );
});
