import { copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Child } from '../../support/child.ts';
import { freePort } from '../../support/ports.ts';
import { until } from '../../support/wait.ts';
import type { Subscriber } from './network.ts';
import { recipe } from './recipes.ts';

// uacme trusts only the system's roots. In a mount namespace of its own it sees ours in their
// place, and the machine's stay as they are.
const WITH_OUR_ROOT = `unshare --map-root-user --mount sh -euc 'mount --bind roots /etc/ssl/certs; eval "$SCRIPT"'`;

export async function registerUacme(user: Subscriber, DOMAIN: string) {
  mkdirSync(join(user.home, 'roots'));
  copyFileSync(user.env.ROOT, join(user.home, 'roots/ca-certificates.crt'));
  const ok = (SCRIPT: string) => user.ok(WITH_OUR_ROOT, { SCRIPT, DOMAIN });
  await ok(recipe('uacme register'));
  return {
    ok,
    refused: (SCRIPT: string) => user.refused(WITH_OUR_ROOT, { SCRIPT, DOMAIN }),
    issued: () => user.saved(`uacme/${DOMAIN}/cert.pem`, `uacme/private/${DOMAIN}/key.pem`),
  };
}

/** uacme's tls-alpn-01 responder, and a hook that declines every other challenge. */
export async function startUalpn({ home }: Subscriber, port: number) {
  const socket = join(home, 'ualpn.sock');
  const child = new Child('ualpn', [
    ...['--bind', `127.0.0.1@${port}`, '--connect', `127.0.0.1@${await freePort()}`],
    ...['--sock', socket, '--pidfile', join(home, 'ualpn.pid'), '--num-workers', '1'],
  ]);
  await until('ualpn is up', () => existsSync(socket) || !child.isRunning);
  if (!child.isRunning) throw new Error(`ualpn ended:\n${child.stderr}`);

  const script = `#!/bin/sh
[ "$2" = tls-alpn-01 ] || exit 1
[ "$1" != begin ] || [ "$(echo "auth $3 $5" | ualpn --sock ualpn.sock)" = OK ]
`;
  writeFileSync(join(home, 'ualpn-hook'), script, { mode: 0o755 });
  return { hook: './ualpn-hook', [Symbol.asyncDispose]: async () => void (await child.stop()) };
}
