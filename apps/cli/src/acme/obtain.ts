import { type Account, orderCertificate, type OrderRequest } from '@rootline/acme-client';
import { certificatesToPem } from '../input/files.ts';
import { printMessage } from '../output.ts';
import { solverOf } from './challenges.ts';
import { keepCertificate, type KeptCertificate, type RenewalRecord } from './kept-certificates.ts';
import type { Request } from './requests.ts';
import { readKnownRoots } from './server.ts';
import type { Workspace } from './workspace.ts';

interface Job extends Pick<OrderRequest, 'notBefore' | 'notAfter' | 'replaces'> {
  readonly label: string;
  readonly record: RenewalRecord;
  readonly request: Request;
}

/** Orders a certificate and makes it the current one of its label. A failure changes nothing that is kept. */
export async function obtain(
  { state, server, session, signal }: Workspace,
  account: Account,
  { label, record, request, ...wishes }: Job,
): Promise<KeptCertificate> {
  const { profile, preferredChain } = record;
  const { chain, isAnchored, missesPreferredChain } = await orderCertificate(session, account, {
    ...wishes,
    csr: request.csr,
    solvers: record.challenges.map((challenge) => solverOf(challenge, signal)),
    profile,
    preferredChain,
    roots: await readKnownRoots(server),
  });
  if (missesPreferredChain)
    printMessage(`${label}: no chain leads to "${preferredChain ?? ''}", so the server's first is kept.`);
  if (!isAnchored && server.root !== undefined)
    printMessage(
      `${label}: the chain's root is not in ${server.root}, so its last signature was not checked.`,
    );
  return keepCertificate(state, label, record, { ...request.files, 'chain.pem': certificatesToPem(chain) });
}
