import 'reflect-metadata';
import { KeyObject, type X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { connect, createServer } from 'node:tls';
import * as x509 from '@peculiar/x509';
import { expect } from 'vitest';
import type { AcmeAnswer, AcmeClient } from './acme-client.ts';

export const errorType = (name: string) => `urn:ietf:params:acme:error:${name}`;

/** `expected` is the status, the ACME error and Rootline's code, which tells one guard from another. */
export function expectProblem({ status, headers, body }: AcmeAnswer, expected: string) {
  expect(`${status} ${body.type?.replace(errorType(''), '')} ${body.code}`, body.detail).toBe(expected);
  expect(headers.get('content-type')).toBe('application/problem+json');
  expect(headers.get('replay-nonce')).toBeTruthy();
}

export const statusesOf = (answers: { status: number }[]) => answers.map(({ status }) => status).sort();

export function linksOf({ headers }: Pick<AcmeAnswer, 'headers'>, relation: string) {
  const links = (headers.get('link') ?? '').matchAll(/<([^>]*)>;\s*rel="([^"]*)"/g);
  return [...links].filter(([, , rel]) => rel === relation).map(([, url]) => url!);
}

/** RFC 9773 §4.1, from hexadecimal. */
export function renewalId(keyId: string, serial: string) {
  const parts = [keyId, /^[89a-f]/i.test(serial) ? `00${serial}` : serial];
  return parts.map((hex) => Buffer.from(hex, 'hex').toString('base64url')).join('.');
}

export function renewalIdOf({ raw, serialNumber }: X509Certificate) {
  const { keyId } = new x509.X509Certificate(raw).getExtension(x509.AuthorityKeyIdentifierExtension)!;
  return renewalId(keyId!, serialNumber);
}

/** What OpenSSL says of a chain that a TLS server presents: `OK`, or its error code. */
export async function verdictOn(
  chain: string,
  holder: AcmeClient,
  servername: string,
  root: X509Certificate,
) {
  const key = KeyObject.from(holder.privateKey).export({ type: 'pkcs8', format: 'pem' });
  await using server = createServer({ cert: chain, key }, (socket) =>
    socket.on('error', () => undefined).end(),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const socket = connect({ host: '127.0.0.1', port, servername, ca: root.toString() });
  return await once(socket, 'secureConnect')
    .then(
      () => 'OK',
      (error) => error.code,
    )
    .finally(() => socket.destroy());
}
