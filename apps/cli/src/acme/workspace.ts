import type { AcmeSession } from '@rootline/acme-client';
import { PkiError } from '@rootline/errors';
import type { AcmeFlags } from './flags.ts';
import { readKeptAccount } from './kept-account.ts';
import { withRemedy } from './remedies.ts';
import { assertAccountServer, locateServer, openSession, type ServerAddress } from './server.ts';
import { State } from './state.ts';

export interface Workspace {
  readonly state: State;
  readonly server: ServerAddress;
  readonly session: AcmeSession;
  readonly signal: AbortSignal;
}

/** Lets a command withdraw its proofs before it ends. The same signal again ends it at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.once(name, () => controller.abort(new PkiError('INTERRUPTED', `stopped by ${name}`)));
  return controller.signal;
}

/** Runs `work` with the state locked, and a session with the account's server. */
export async function inWorkspace(
  flags: AcmeFlags & { readonly replace?: boolean },
  { create }: { create: boolean },
  work: (workspace: Workspace) => Promise<void>,
): Promise<void> {
  try {
    using held = new DisposableStack();
    const existing = create ? await State.openIfPresent(flags.stateDir) : await State.open(flags.stateDir);
    held.use(await existing?.lock());
    const kept = existing && (await readKeptAccount(existing));
    const server = await locateServer(flags, kept);
    const signal = interruption();
    const session = held.use(await openSession(server, signal));
    // First, so that a wrong URL or root leaves no directory behind.
    if (!existing) await session.directory();
    const state = existing ?? (await State.open(flags.stateDir, { create }));
    if (!existing) held.use(await state.lock());
    if (!flags.replace) assertAccountServer(server, await readKeptAccount(state));
    await work({ state, server, session, signal });
  } catch (error) {
    throw withRemedy(error);
  }
}
