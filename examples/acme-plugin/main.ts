// An application of its own, with ACME under /pki. See docs/acme-plugin.md.
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import Fastify from 'fastify';
import { acmePlugin } from 'rootline/acme';
import { FileCa } from './file-ca.ts';
import { auditTrail, onlyUnder, sharedSecret } from './policy.ts';

const { DATABASE_URL, DATA_DIR = '.acme-example', PORT = '8444', DOMAIN = 'example.test' } = process.env;
const { HTTP01_PORT = '80', DNS_SERVER, SHARED_SECRET } = process.env;
if (!DATABASE_URL) throw new Error('Set DATABASE_URL to a PostgreSQL database.');

const publicUrl = `https://localhost:${PORT}`;
await mkdir(DATA_DIR, { recursive: true, mode: 0o700 });
const ca = await FileCa.open(DATA_DIR, `${publicUrl}/crl`);
const app = Fastify({ logger: true, https: await ca.serverCredential('localhost') });

app.get('/crl', async (_, reply) => reply.type('application/pkix-crl').send(await ca.crl()));

await app.register(acmePlugin, {
  prefix: '/pki',
  databaseUrl: DATABASE_URL,
  publicUrl,
  issuer: ca,
  authorizer: onlyUnder(DOMAIN),
  verifiers: { challenges: SHARED_SECRET ? [sharedSecret(SHARED_SECRET)] : [] },
  observers: [auditTrail(join(DATA_DIR, 'audit.jsonl'))],
  settings: { http01Port: Number(HTTP01_PORT), dnsServers: DNS_SERVER ? [DNS_SERVER] : [] },
});

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void app.close());
await app.listen({ host: '127.0.0.1', port: Number(PORT) });
app.log.info(`The ACME directory is ${publicUrl}/pki/acme/directory`);
