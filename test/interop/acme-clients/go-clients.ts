import { join } from 'node:path';
import type { Env } from '../../support/child.ts';
import { goProgram } from '../../support/tools.ts';
import type { Subscriber } from './network.ts';

export const installGoClients = () => goProgram(join(import.meta.dirname, '../go-clients'));

export async function goClients(user: Subscriber, more: Env = {}) {
  const env = { PROGRAM: await installGoClients(), ...more };
  return {
    go: (line: string) => user.ok(`"$PROGRAM" ${line}`, env),
    refused: (line: string) => user.refused(`"$PROGRAM" ${line}`, env),
    issued: (chain = 'certificate.pem') => user.saved(chain, 'certificate.key'),
  };
}
