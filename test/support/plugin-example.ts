import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startTestDatabase } from '@rootline/store/testing';
import { CHECKOUT, Child, type Env } from './child.ts';
import { DnsServer } from './dns-server.ts';
import { blockOf } from './docs.ts';
import { freePort } from './ports.ts';
import { until } from './wait.ts';

/** Runs `examples/acme-plugin` by the command that its page gives. Every name is at 127.0.0.1. */
export async function startExample(stack: AsyncDisposableStack, more: Env = {}, project = CHECKOUT) {
  const home = mkdtempSync(join(tmpdir(), 'rootline-example-'));
  stack.defer(() => rmSync(home, { recursive: true, force: true }));
  const postgres = stack.use(await startTestDatabase({ fsync: 'off' }));
  const dns = stack.use(await DnsServer.start());
  dns.resolvesAll = true;
  const [port, http01Port] = [await freePort(), await freePort()];
  const env = {
    DATABASE_URL: postgres.url,
    DATA_DIR: join(home, '.acme-example'),
    PORT: String(port),
    HTTP01_PORT: String(http01Port),
    DNS_SERVER: dns.address,
    ...more,
  };
  const installed = project === CHECKOUT ? {} : { ' --conditions=rootline-source': '' };
  const child = new Child('sh', ['-c', `exec ${blockOf('acme-plugin.md', 'example', installed)}`], {
    cwd: project,
    env,
  });
  stack.defer(async () => void (await child.stop('SIGKILL')));
  await until(
    'the example listens',
    () => child.stdout.includes('The ACME directory is') || !child.isRunning,
  );
  if (!child.isRunning) throw new Error(child.stderr);

  const path = (name: string) => join(env.DATA_DIR, name);
  const events = (): any[] =>
    readFileSync(path('audit.jsonl'), 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  return { child, home, port, http01Port, path, events, url: `https://localhost:${port}` };
}
