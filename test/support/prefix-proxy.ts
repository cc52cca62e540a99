import { once } from 'node:events';
import { createServer, request } from 'node:https';
import type { AcmeSite } from './acme-site.ts';
import { newRequest } from './api.ts';

/** A reverse proxy on loopback, which ends TLS with a certificate from Rootline. */
export async function startProxy({ admin, rootline }: AcmeSite, port: number, prefix: string) {
  const { csr, key } = await newRequest(['localhost']);
  const { certificate, chain } = await admin.issueCertificate({ csr });
  const ca = rootline.read('root.pem');
  const target = { host: '127.0.0.1', port: rootline.env.ROOTLINE_PORT, servername: 'localhost', ca };

  const server = createServer({ key, cert: [certificate, ...chain].join('') }, (incoming, response) => {
    const { method, headers, url = '' } = incoming;
    if (!url.startsWith(`${prefix}/`)) return void response.writeHead(404).end();
    const path = proxy.stripsPrefix ? url.slice(prefix.length) : url;
    const upstream = request({ ...target, method, headers, path, agent: false }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode!, answer.headers)),
    );
    incoming.pipe(upstream.on('error', () => response.destroy()));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const proxy = { stripsPrefix: true, close: () => server.close().closeAllConnections() };
  return proxy;
}
