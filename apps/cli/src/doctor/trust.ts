import { readHeads } from '@rootline/audit';
import type { HealthCheck } from '@rootline/client';
import { PkiError } from '@rootline/errors';
import type { ServerFlags } from '../connection/flags.ts';
import { openSource } from '../log/source.ts';
import { readTrust } from '../log/trust.ts';
import { causeOf, failed, ok, warning } from './checks.ts';

const DEADLINE_MS = 10_000;

/** The server's own verdict on its log is only its word. This reads the log as an auditor would. */
export async function trustChecks(flags: ServerFlags): Promise<HealthCheck[]> {
  try {
    const trust = await readTrust(flags);
    using source = await openSource(flags, trust, AbortSignal.timeout(DEADLINE_MS));
    await readHeads({ source, trust });
    return [ok('trust', "The log's checkpoints verify with trust.json.")];
  } catch (error) {
    if (!(error instanceof PkiError)) throw error;
    if (error.code === 'USAGE')
      return [warning('trust', `It was not checked. ${causeOf(error)}`, 'Run `rootline log trees`.')];
    return [failed('trust', causeOf(error), 'Run `rootline log audit`, with the current trust.json.')];
  }
}
