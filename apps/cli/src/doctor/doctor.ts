import type { HealthCheck } from '@rootline/client';
import { PkiError } from '@rootline/errors';
import { clientOf } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { type Server, serverOf } from '../connection/server.ts';
import { count, printResult, table } from '../output.ts';
import { awaiting } from '../progress.ts';
import { causeOf, failed } from './checks.ts';
import { reach } from './reach.ts';

/** The server waits 5 s for what it depends on. */
const HEALTH_DEADLINE_MS = 10_000;

interface Examination {
  readonly checks: HealthCheck[];
  readonly isUnreachable: boolean;
}

async function askServer(server: Server, flags: ServerFlags): Promise<Examination> {
  try {
    using client = await clientOf(server, flags, { timeoutMs: HEALTH_DEADLINE_MS, retries: 0 });
    const { checks } = await client.getHealth();
    // The data directory's trust.json may be another installation's than that of --url.
    const hasTrust = 'dataDir' in server || server.login?.trust !== undefined;
    const trust = hasTrust ? await (await import('./trust.ts')).trustChecks(flags) : [];
    return { checks: [...checks, ...trust], isUnreachable: false };
  } catch (error) {
    if (!(error instanceof PkiError)) throw error;
    const isUnreachable = error.kind === 'unavailable';
    const check =
      isUnreachable || error.kind === 'internal' || error.code === 'NOT_FOUND'
        ? failed(
            'api',
            causeOf(error),
            "See that the CA runs and reaches its database, and read the CA's logs.",
          )
        : failed(
            'credential',
            causeOf(error),
            "The other checks need an admin's or auditor's: give --api-key-file, or run `rootline login`.",
          );
    return { checks: [check], isUnreachable };
  }
}

async function examine(flags: ServerFlags): Promise<Examination> {
  const server = await serverOf(flags);
  const { checks, answers } = await reach(server);
  const asked = answers ? await askServer(server, flags) : { checks: [], isUnreachable: true };
  const atRest =
    asked.isUnreachable && 'dataDir' in server
      ? await (await import('./at-rest.ts')).checksAtRest(flags)
      : [];
  return { checks: [...checks, ...asked.checks, ...atRest], isUnreachable: asked.isUnreachable };
}

export async function doctor(flags: ServerFlags): Promise<void> {
  const { checks, isUnreachable } = await awaiting('Checking', examine(flags));
  const rows = checks.flatMap(({ name, status, detail, remedy }) => [
    [name, status, detail],
    ...(remedy === null ? [] : [['', '', `To do: ${remedy}`]]),
  ]);
  printResult(flags.json, { checks }, table([['CHECK', 'STATUS', 'DETAIL'], ...rows]));
  if (isUnreachable)
    throw new PkiError('UNAVAILABLE', 'the server gave no report, so most checks were not run');
  const failures = checks.filter(({ status }) => status === 'failed').length;
  if (failures > 0) throw new PkiError('HEALTH_CHECK_FAILED', `${count(failures, 'check')} failed`);
}
