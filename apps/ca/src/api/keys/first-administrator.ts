import { hasKind } from '@rootline/errors';
import { ownerOf } from '../callers/principal.ts';
import type { ApiKeys } from './api-keys.ts';

export const INSTALLER = 'installer';
const LIFETIME_MS = 365 * 86_400_000;

/** Resolves with a new key, unless `current` is a valid one of the installer's in the first half of its life. */
export async function replaceAdminKey(
  keys: ApiKeys,
  current: string,
  now: Date,
): Promise<string | undefined> {
  const held = await keys.verify(current, now).catch((error: unknown) => {
    if (!hasKind(error, 'unauthenticated')) throw error;
  });
  const isSound =
    held?.createdBy === INSTALLER &&
    now.getTime() <= (held.createdAt.getTime() + held.expiresAt.getTime()) / 2;
  if (isSound) return undefined;
  const order = { role: 'admin', owner: ownerOf('key', 'admin'), scope: null, createdBy: INSTALLER } as const;
  return (await keys.create({ ...order, lifetimeMs: LIFETIME_MS }, now)).key;
}

export const revokeAdminKeys = (keys: ApiKeys): Promise<void> => keys.revokeAllCreatedBy(INSTALLER);
