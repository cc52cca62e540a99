import type { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { globSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { expect } from 'vitest';
import { Child } from '../../support/child.ts';
import { freePort } from '../../support/ports.ts';
import { debianServer } from '../../support/tools.ts';
import { until } from '../../support/wait.ts';
import type { Subscriber } from './network.ts';
import { amend, recipe } from './recipes.ts';

export const installCaddy = () => debianServer('caddy');

async function handshake(port: number, servername: string, rootFile: string) {
  const options = { host: '127.0.0.1', port, servername, ca: readFileSync(rootFile), requestOCSP: true };
  const socket = connect(options);
  let staple: Buffer | undefined;
  socket.on('OCSPResponse', (answer) => (staple = answer));
  try {
    await once(socket, 'secureConnect');
    return { leaf: socket.getPeerX509Certificate()!, staple };
  } finally {
    socket.destroy();
  }
}

/** Runs the recipe's site on loopback. The http-01 port is taken, so it is left with tls-alpn-01. */
export async function startCaddy({ home, env, ok, saved }: Subscriber, tlsPort: number) {
  const caddy = await installCaddy();
  const options = ['admin off', 'skip_install_trust', 'auto_https disable_redirects'];
  const ports = [`https_port ${tlsPort}`, `http_port ${await freePort()}`];
  const site = amend(
    amend(recipe('Caddyfile'), '{$DOMAIN} {', '\nbind 127.0.0.1'),
    'issuer acme {',
    '\ndisable_http_challenge',
  );
  writeFileSync(join(home, 'Caddyfile'), ['{', ...options, ...ports, '}', site].join('\n'));

  // Caddy's defaults are public CAs and every address, so see what it made of the file before it runs.
  const { admin, apps } = JSON.parse(await ok('"$CADDY" adapt', { CADDY: caddy }));
  expect(admin).toEqual({ disabled: true });
  expect(Object.values(apps.http.servers)).toMatchObject([{ listen: [`127.0.0.1:${tlsPort}`] }]);
  expect(apps.tls.automation.policies).toMatchObject([
    {
      subjects: [env.DOMAIN],
      issuers: [{ module: 'acme', ca: env.ACME_URL, challenges: { bind_host: '127.0.0.1' } }],
    },
  ]);

  const child = new Child(caddy, ['run'], { cwd: home, env });
  const stored = (type: string) => globSync(`caddy/certificates/*/*/*.${type}`, { cwd: home })[0]!;

  async function untilServing(otherThan?: X509Certificate) {
    const { leaf, staple } = await until('Caddy serves a new certificate', async () => {
      const served = await handshake(tlsPort, env.DOMAIN, env.ROOT);
      return served.leaf.serialNumber !== otherThan?.serialNumber && served;
    }).catch((cause) => Promise.reject(new Error(child.stderr, { cause })));
    const issued = saved(stored('crt'), stored('key'));
    expect(issued.leaf.raw).toEqual(leaf.raw);
    expect(staple, child.stderr).toBeTruthy();
    return { issued, staple: staple! };
  }

  return { untilServing, [Symbol.asyncDispose]: async () => void (await child.stop()) };
}
