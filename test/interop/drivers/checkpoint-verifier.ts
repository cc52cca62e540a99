import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { run } from '../../support/child.ts';
import type { Rootline } from '../../support/rootline.ts';
import { goProgram } from '../../support/tools.ts';
import { trustedTree } from './log-clients.ts';

export const installCheckpointVerifier = () => goProgram(join(import.meta.dirname, '../checkpoint-verifier'));

/** Checks a signed checkpoint against the keys of trust.json and, by default, the live server's tiles. */
export async function verifyWithGo(
  rootline: Rootline,
  note: string,
  { tree = 'certificates', tiles = `${rootline.url}/log/${tree}/` }: { tree?: string; tiles?: string } = {},
) {
  const log = trustedTree(rootline, tree);
  const [ecdsa, mlDsa] = log.verifierKeys;
  const file = join(rootline.home, 'checkpoint-to-verify');
  await writeFile(file, note);
  return run(
    await installCheckpointVerifier(),
    [...['-checkpoint', file, '-origin', log.origin, '-tiles', tiles], ...['-ecdsa', ecdsa, '-mldsa', mlDsa]],
    { env: { SSL_CERT_FILE: rootline.path('root.pem') } },
  );
}
