import { closeSync, mkdtempDisposableSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Child } from '../support/child.ts';
import { freePort } from '../support/ports.ts';
import { debianServer } from '../support/tools.ts';
import { until } from '../support/wait.ts';
import { measure } from './measure.ts';
import type { Load } from './options.ts';

/** Caddy's defaults are public CAs, every address, an admin port and the system's trust store. */
const configuration = (port: number) => ({
  admin: { disabled: true },
  apps: {
    pki: { certificate_authorities: { local: { install_trust: false } } },
    tls: {
      certificates: { automate: ['localhost'] },
      automation: { policies: [{ issuers: [{ module: 'internal' }] }] },
    },
    http: {
      servers: {
        acme: {
          listen: [`127.0.0.1:${port}`],
          protocols: ['h1'],
          automatic_https: { disable: true },
          tls_connection_policies: [{}],
          routes: [{ handle: [{ handler: 'acme_server' }] }],
        },
      },
    },
  },
});

/** The step-ca inside Debian's Caddy. It validates on port 80 alone. */
export async function measureCaddy(load: Load, signal: AbortSignal) {
  await using stack = new AsyncDisposableStack();
  const home = stack.use(mkdtempDisposableSync(join(tmpdir(), 'rootline-bench-'))).path;
  const port = await freePort();
  writeFileSync(join(home, 'caddy.json'), JSON.stringify(configuration(port)));
  const caddy = new Child(await debianServer('caddy'), ['run', '--config', 'caddy.json'], {
    cwd: home,
    env: { HOME: home, XDG_DATA_HOME: home, XDG_CONFIG_HOME: home },
    log: stack.adopt(openSync(join(home, 'log'), 'a'), closeSync),
  });
  stack.defer(async () => void (await caddy.stop()));
  const log = () => readFileSync(join(home, 'log'), 'utf8');
  await until('Caddy has its certificate', () => log().includes('releasing lock') || !caddy.isRunning);
  if (!caddy.isRunning) throw new Error(`Caddy ended:\n${log()}`);

  const root = readFileSync(join(home, 'caddy/pki/authorities/local/root.crt'), 'utf8');
  const target = {
    ...{ name: 'Caddy', directory: `https://localhost:${port}/acme/local/directory`, ca: root, root },
    ...{ domain: 'localhost', http01Host: '127.0.0.1', http01Port: 80, pid: caddy.process.pid },
  };
  return await measure(target, load, signal);
}
