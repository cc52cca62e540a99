import { toBase64 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { printResult } from '../output.ts';
import { openEvidence } from './evidence.ts';
import { describeRecovery, recoverFrom } from './recovery.ts';

export async function recover(flags: ServerFlags, paths: string[]): Promise<void> {
  const evidenceSince = await openEvidence(paths);
  using client = await connect(flags);
  const [first] = (await client.listRestores({})).items;
  if (!first)
    throw new PkiError('NOT_RESTORED', 'no restore has lost anything there, so there is nothing to recover');

  const recovery = await recoverFrom(evidenceSince(new Date(first.backupTakenAt)), ({ certificates, crls }) =>
    client.recover({ certificates: certificates.map(toBase64), crls: crls.map(toBase64) }),
  );
  printResult(flags.json, recovery, describeRecovery(recovery).join('\n'));
}
