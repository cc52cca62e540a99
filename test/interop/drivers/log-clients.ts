import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../support/child.ts';
import type { Rootline } from '../../support/rootline.ts';
import { goProgram } from '../../support/tools.ts';

export const installLogClients = () => goProgram(join(import.meta.dirname, '../log-clients'));

export const trustedTree = (rootline: Rootline, tree = 'certificates') =>
  JSON.parse(rootline.read('trust.json')).logs.find(({ name }: any) => name === tree);

/** The commands of `log-clients`. Each resolves with its result, or rejects with its complaint. */
export async function logClientsFor(rootline: Rootline) {
  const program = await installLogClients();
  let files = 0;

  function file(...parts: unknown[]) {
    const path = join(rootline.home, `go-input-${files++}`);
    writeFileSync(path, parts.join(''));
    return path;
  }

  async function go(args: unknown[], roots = rootline.path('root.pem')) {
    const { code, stdout, stderr } = await run(program, args.map(String), { env: { SSL_CERT_FILE: roots } });
    if (code !== 0) throw new Error(stderr);
    return JSON.parse(stdout);
  }

  const ct = (command: string, ...args: unknown[]) =>
    go([command, rootline.endpoints.log, trustedTree(rootline).ecdsaPublicKey, ...args]);

  return { program, file, go, ct };
}
