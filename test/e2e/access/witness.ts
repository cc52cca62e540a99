import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLog, trustFileOf } from '@rootline/tlog/testing';
import Fastify from 'fastify';
import { CHECKOUT } from '../../support/child.ts';
import { startWitness } from '../../support/witness.ts';
import { type Door, STRANGER } from './door.ts';
import { methodOf, pathOf } from './http.ts';

export async function witnessDoor(home: string, opened: AsyncDisposableStack): Promise<Door> {
  // A running witness does not list its routes. Loaded by path, since an import would make the projects a cycle.
  const { witnessRoutes } = await import(join(CHECKOUT, 'apps/cli/src/witness/routes.ts'));
  const served: string[] = [];
  await using app = Fastify({ exposeHeadRoutes: false });
  app.addHook('onRoute', ({ method, url }) => void served.push(`${method} ${url}`));
  await witnessRoutes({}, {})(app);

  writeFileSync(join(home, 'witnessed.json'), trustFileOf(await createLog('log.test/one')));
  const { url } = opened.use(
    await startWitness(home, '--state-dir witness --trust witnessed.json --name witness.test/w1'),
  );
  return {
    served,
    callers: [STRANGER],
    async admits(_, line) {
      const answer = await fetch(url + pathOf(line), { method: methodOf(line) });
      await answer.arrayBuffer();
      return ![401, 403].includes(answer.status);
    },
  };
}
