import { toBase64Url } from '@rootline/codec';
import type { ExternalKey as KeyView } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { pageOf } from '@rootline/host/api';
import { type ExternalKey, statusOfKey } from '../../acme/external-keys.ts';
import { assertOffered, boundOwner } from '../../acme/subscriber.ts';
import type { Authority } from '../../authority.ts';
import { nameCheckOf } from '../callers/principal.ts';
import type { Operations } from '../operation.ts';

function keyView(key: ExternalKey, now: Date): KeyView {
  const { scope, createdAt, expiresAt, revokedAt, ...rest } = key;
  return {
    ...rest,
    ...(scope as Pick<KeyView, 'profiles' | 'names'>),
    status: statusOfKey(key, now),
    createdAt: createdAt.toISOString(),
    expiresAt: expiresAt.toISOString(),
    revokedAt: revokedAt?.toISOString() ?? null,
  };
}

export function externalKeyOperations({
  profiles,
  externalKeys,
}: Authority): Operations<'createExternalKey' | 'listExternalKeys' | 'revokeExternalKey'> {
  return {
    async createExternalKey({ principal, input, now }) {
      const scope = { profiles: input.profiles, names: input.names };
      if (!scope.names.dns?.length && !scope.names.ip?.length)
        throw new PkiError(
          'REQUEST_INVALID',
          'names: must have a dns or an ip pattern, which are what ACME issues',
        );
      nameCheckOf(scope);
      for (const name of scope.profiles) assertOffered(await profiles.named(name));
      const { key, secret } = await externalKeys.create({
        owner: boundOwner(input.owner),
        scope,
        maxAccounts: input.maxAccounts,
        createdBy: principal.actor,
        createdAt: now,
        expiresAt: new Date(now.getTime() + input.lifetime),
      });
      return { ...keyView(key, now), secret: toBase64Url(secret) };
    },

    async listExternalKeys({ input: { cursor = '', limit }, now }) {
      const found = await externalKeys.list(cursor, limit + 1);
      return pageOf(
        found.map((key) => keyView(key, now)),
        limit,
        ({ id }) => id,
      );
    },

    async revokeExternalKey({ principal, id, now }) {
      return keyView(await externalKeys.revoke(id, principal.actor), now);
    },
  };
}
