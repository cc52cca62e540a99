import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Child } from '../../support/child.ts';
import { freePort } from '../../support/ports.ts';
import { goProgram } from '../../support/tools.ts';
import { until } from '../../support/wait.ts';

export const installDns = () =>
  goProgram(
    join(import.meta.dirname, '../pebble'),
    'github.com/letsencrypt/pebble/v2/cmd/pebble-challtestsrv',
  );

/** pebble-challtestsrv, for which every name is at 127.0.0.1. It forwards no query. */
export async function startDns(directory: string) {
  const [address, management] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const child = new Child(await installDns(), [
    ...[`-dnsserver=${address}`, `-management=${management}`, '-defaultIPv4=127.0.0.1', '-defaultIPv6='],
    ...['-http01=', '-https01=', '-tlsalpn01=', '-doh='],
  ]);
  await until('the DNS server is up', () => !child.isRunning || fetch(`http://${management}/`));
  if (!child.isRunning) throw new Error(`the DNS server ended:\n${child.stdout}${child.stderr}`);

  const hook = join(directory, 'dns-hook');
  const script = `#!/bin/sh
if [ "$1" = present ]; then action=set-txt; else action=clear-txt; fi
exec curl --disable --silent --show-error --fail --noproxy '*' \\
  --data "{\\"host\\": \\"$2\\", \\"value\\": \\"$3\\"}" "http://${management}/$action"
`;
  writeFileSync(hook, script, { mode: 0o755 });

  async function setCaa(host: string, issue: string) {
    const body = JSON.stringify({ host, policies: [{ tag: 'issue', value: issue }] });
    for (const action of ['clear-caa', 'add-caa']) {
      const { ok, status } = await fetch(`http://${management}/${action}`, { method: 'POST', body });
      if (!ok) throw new Error(`the DNS server answered ${action} with ${status}`);
    }
  }

  return { address, hook, setCaa, [Symbol.asyncDispose]: async () => void (await child.stop()) };
}
