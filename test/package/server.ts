import { chownSync } from 'node:fs';
import { expect } from 'vitest';
import { certbotCertificate, installCertbot, pasteCertbotCommand } from '../interop/drivers/certbot.ts';
import { installTlsClients, opensslVerify } from '../interop/drivers/tls-clients.ts';
import { Child, type Env } from '../support/child.ts';
import { Rootline } from '../support/rootline.ts';
import { HOST_ENV } from './host.ts';

const NOBODY = 65534;

/** A server that an installed `rootline` runs, and never as root: in root's place `nobody` does. */
export async function prepareUnprivilegedServer(command: string, env: Env = {}) {
  const rootline = await Rootline.prepare({ ...HOST_ENV, HOME: '/nonexistent', ...env });
  const isRoot = process.getuid!() === 0;
  if (isRoot) chownSync(rootline.home, NOBODY, NOBODY);
  const asNobody = isRoot ? ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'] : [];
  const [program, ...args] = [...asNobody, command, 'serve'];
  rootline.spawn = (more = {}) =>
    (rootline.child = new Child(program, args, { env: { ...rootline.env, ...more }, cwd: rootline.home }));
  return rootline;
}

export async function expectCertbotToGetCertificate(rootline: Rootline) {
  await installCertbot();
  await installTlsClients();
  await pasteCertbotCommand(rootline);
  const issued = certbotCertificate(rootline);
  expect(issued.hasItsKey).toBe(true);
  expect(await opensslVerify(rootline.path('root.pem'), issued, 'localhost')).toMatchObject({ code: 0 });
}
