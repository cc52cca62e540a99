import 'reflect-metadata';
import { hash, KeyObject } from 'node:crypto';
import { once } from 'node:events';
import { isIPv4 } from 'node:net';
import { createSecureContext, createServer, type SecureContext } from 'node:tls';
import * as x509 from '@peculiar/x509';
import { freePort } from './ports.ts';

interface Identifier {
  readonly type: string;
  readonly value: string;
}

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

export const altNames = (...names: Identifier[]) =>
  new x509.SubjectAlternativeNameExtension(names as x509.JsonGeneralName[]);

/** RFC 8737 §3. */
export const acmeIdentifier = (keyAuthorization: string, critical = true) =>
  new x509.Extension(
    '1.3.6.1.5.5.7.1.31',
    critical,
    new Uint8Array([0x04, 0x20, ...hash('sha256', keyAuthorization, 'buffer')]),
  );

/** A self-signed certificate and its key, as `node:tls` takes them. */
export async function selfSigned(
  extensions: x509.Extension[],
  change: Partial<x509.X509CertificateCreateSelfSignedParams> = {},
) {
  const keys = await crypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    name: 'CN=ACME challenge',
    keys,
    signingAlgorithm: ALGORITHM,
    extensions,
    ...change,
  });
  return {
    cert: certificate.toString('pem'),
    key: KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }),
  };
}

/** RFC 8738 §6. */
function serverNameOf({ type, value }: Identifier) {
  if (type !== 'ip') return value;
  if (isIPv4(value)) return `${value.split('.').reverse().join('.')}.in-addr.arpa`;
  const [head = '', tail = ''] = value
    .split('::')
    .map((half) => half.replace(/([^:]+):?/g, (_, group) => group.padStart(4, '0')));
  return `${[...(head + tail.padStart(32 - head.length, '0'))].reverse().join('.')}.ip6.arpa`;
}

/** A subscriber's tls-alpn-01 responder, on loopback. */
export class AlpnServer implements AsyncDisposable {
  port = 0;

  readonly #contexts = new Map<string, Promise<SecureContext>>();
  readonly #server = createServer(
    {
      ALPNProtocols: ['acme-tls/1'],
      // An unknown name gets no certificate, and so a handshake failure.
      SNICallback: async (name, done) => done(null, await this.#contexts.get(name)),
    },
    (socket) => socket.on('error', () => undefined).end(),
  );

  static async start(host: '127.0.0.1' | '::1' = '127.0.0.1') {
    const server = new AlpnServer();
    server.port = await freePort();
    await once(server.#server.listen(server.port, host), 'listening');
    return server;
  }

  /** Takes effect at once: a handshake waits for the certificate. */
  answer(identifier: Identifier, keyAuthorization: string) {
    const made = selfSigned([altNames(identifier), acmeIdentifier(keyAuthorization)]);
    this.#contexts.set(serverNameOf(identifier), made.then(createSecureContext));
  }

  async [Symbol.asyncDispose]() {
    await this.#server[Symbol.asyncDispose]();
  }
}
