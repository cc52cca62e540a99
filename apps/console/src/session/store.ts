import type { SignedIn, Whoami } from '@rootline/contracts/api';
import { useSyncExternalStore } from 'react';
import { call } from '../api/call.ts';
import { ApiError, post, sessionEvents } from '../api/http.ts';
import { takeLinkSecret } from './link.ts';
import { createCredential, getCredential } from './webauthn.ts';

type Session =
  | { state: 'unknown' }
  | { state: 'signed-out'; note?: string; error?: unknown }
  | { state: 'invited' | 'signed-in'; caller: Whoami };

let session: Session = { state: 'unknown' };
const listeners = new Set<() => void>();

function become(next: Session): void {
  session = next;
  for (const listener of listeners) listener();
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export const useSession = (): Session => useSyncExternalStore(subscribe, () => session);

async function enter(secret: string | undefined): Promise<void> {
  become({ state: 'unknown' });
  try {
    const linked =
      secret === undefined ? undefined : ((await post('/console/session/link', { secret })) as SignedIn);
    become({
      state: linked?.hasPasskey === false ? 'invited' : 'signed-in',
      caller: await call('whoami', {}),
    });
  } catch (error) {
    const isStranger = secret === undefined && error instanceof ApiError && error.status === 401;
    become({ state: 'signed-out', error: isStranger ? undefined : error });
  }
}

export function startSession(): void {
  void enter(takeLinkSecret());
  // A link that is pasted into an open console loads no page.
  addEventListener('hashchange', () => {
    const secret = takeLinkSecret();
    if (secret !== undefined) void enter(secret);
  });
  sessionEvents.addEventListener('refused', () => {
    if ('caller' in session)
      become({ state: 'signed-out', note: 'Your session has ended. Sign in to go on.' });
  });
}

export function endInvitation(): void {
  if (session.state === 'invited') become({ ...session, state: 'signed-in' });
}

export async function signInByPasskey(): Promise<void> {
  const { options } = (await post('/console/session/passkey/options', {})) as { options: object };
  await post('/console/session/passkey', { response: await getCredential(options) });
  await enter(undefined);
}

export async function signOut(): Promise<void> {
  await post('/console/session/end', {});
  become({ state: 'signed-out', note: 'You are signed out.' });
}

export async function addPasskey(name: string): Promise<void> {
  const { options } = await call('beginPasskey', {});
  await call('addPasskey', { name, response: await createCredential(options) });
}
