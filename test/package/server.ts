import { chownSync } from 'node:fs';
import { expect } from 'vitest';
import { certbotCertificate, installCertbot, pasteCertbotCommand } from '../interop/drivers/certbot.ts';
import { installTlsClients, opensslVerify } from '../interop/drivers/tls-clients.ts';
import { Child, type Env } from '../support/child.ts';
import { Rootline } from '../support/rootline.ts';
import { HOST_ENV } from './host.ts';

const NOBODY = 65534;

/** A server that an installed `rootline` runs. `command` is all that comes before `serve`. */
export async function prepareServer(command: readonly string[], env: Env = {}, verb = 'serve') {
  const rootline = await Rootline.prepare({ ...HOST_ENV, ...env });
  const [program, ...args] = [...command, verb];
  rootline.spawn = () =>
    (rootline.child = new Child(program, args, { env: rootline.env, cwd: rootline.home }));
  return rootline;
}

/**
 * The same for a user who is not root, and cannot write to the installation. As root that is `nobody`;
 * anyone else is such a user once the write permissions are gone.
 */
export async function prepareUnprivilegedServer(command: string) {
  if (process.getuid!() !== 0) return prepareServer([command]);
  const asNobody = ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'];
  const rootline = await prepareServer([...asNobody, command], { HOME: '/nonexistent' });
  chownSync(rootline.home, NOBODY, NOBODY);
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
