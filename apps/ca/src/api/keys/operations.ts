import type { ApiKey } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { pageOf } from '@rootline/host/api';
import type { Authority } from '../../authority.ts';
import { scopeOf } from '../callers/grants.ts';
import { assertFresh, ownerOf, type Scope } from '../callers/principal.ts';
import type { Operations } from '../operation.ts';
import type { ApiKeys, StoredKey } from './api-keys.ts';

const MAX_LIFETIME_MS = 2 * 365 * 86_400_000;

const scopeView = (scope: Scope | null): Pick<ApiKey, 'profiles' | 'names'> =>
  (scope ?? { profiles: null, names: null }) as Pick<ApiKey, 'profiles' | 'names'>;

function keyView(key: StoredKey, now: Date): ApiKey {
  const { id, role, owner, scope, createdBy, createdAt, expiresAt, revokedAt } = key;
  return {
    id,
    role,
    owner,
    ...scopeView(scope),
    status: revokedAt ? 'revoked' : expiresAt <= now ? 'expired' : 'valid',
    createdBy,
    createdAt: createdAt.toISOString(),
    expiresAt: expiresAt.toISOString(),
    revokedAt: revokedAt?.toISOString() ?? null,
  };
}

export function keyOperations(
  { profiles }: Authority,
  keys: ApiKeys,
): Operations<'whoami' | 'createApiKey' | 'listApiKeys' | 'revokeApiKey'> {
  return {
    whoami: ({ principal: { kind, actor, owner, role, certificate, scope } }) =>
      Promise.resolve({ kind, actor, owner, role, certificate, ...scopeView(scope) }),

    async createApiKey({ principal, input, now }) {
      assertFresh(principal, now);
      const { role, lifetime: lifetimeMs } = input;
      if (lifetimeMs > MAX_LIFETIME_MS) throw new PkiError('REQUEST_INVALID', 'lifetime: must be at most 2y');
      for (const name of input.profiles ?? []) await profiles.named(name);
      const { stored, key } = await keys.create(
        {
          role,
          owner: ownerOf('key', input.owner),
          scope: scopeOf(input),
          createdBy: principal.actor,
          lifetimeMs,
        },
        now,
      );
      return { ...keyView(stored, now), key };
    },

    async listApiKeys({ input: { cursor = '', limit }, now }) {
      const found = await keys.list(cursor, limit + 1);
      return pageOf(
        found.map((key) => keyView(key, now)),
        limit,
        ({ id }) => id,
      );
    },

    async revokeApiKey({ principal, id, now }) {
      return keyView(await keys.revoke(id, principal.actor), now);
    },
  };
}
