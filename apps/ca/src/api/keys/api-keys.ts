import type { Role } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import type { Scope } from '../callers/principal.ts';
import { generateSecret, hasHash, idOf } from './secret.ts';

export interface StoredKey {
  readonly id: string;
  readonly role: Role;
  readonly owner: string;
  readonly scope: Scope | null;
  readonly createdBy: string;
  readonly createdAt: Date;
  readonly expiresAt: Date;
  readonly revokedAt: Date | null;
}

type KeyOrder = Pick<StoredKey, 'role' | 'owner' | 'scope' | 'createdBy'> & { readonly lifetimeMs: number };

const COLUMNS = `id, role, owner, scope, created_by AS "createdBy", created_at AS "createdAt",
  expires_at AS "expiresAt", revoked_at AS "revokedAt"`;

/** The `api_keys` table. Nothing is cached, so a revocation holds at once on every replica. */
export class ApiKeys {
  readonly #context: Pick<ServiceContext, 'database' | 'outbox'>;

  constructor(context: Pick<ServiceContext, 'database' | 'outbox'>) {
    this.#context = context;
  }

  async create({ lifetimeMs, ...order }: KeyOrder, now: Date): Promise<{ stored: StoredKey; key: string }> {
    const { id, key, hash } = generateSecret();
    const { role, owner, scope, createdBy } = order;
    const expiresAt = new Date(now.getTime() + lifetimeMs);
    await this.#context.database.transaction(async (transaction) => {
      await transaction.query(
        `INSERT INTO ca.api_keys (id, hash, role, owner, scope, created_by, created_at, expires_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
        [id, hash, role, owner, scope && JSON.stringify(scope), createdBy, now, expiresAt],
      );
      await this.#context.outbox.add(transaction, [administrativeAct(createdBy, 'api-key.create', id)]);
    });
    return { key, stored: { ...order, id, createdAt: now, expiresAt, revokedAt: null } };
  }

  /** Only the holder of a key learns why it no longer works. */
  async verify(key: string, now: Date): Promise<StoredKey> {
    const id = idOf(key);
    const [stored] =
      id === undefined
        ? []
        : await this.#context.database.query<StoredKey & { hash: Uint8Array }>(
            `SELECT ${COLUMNS}, hash FROM ca.api_keys WHERE id = $1`,
            [id],
          );
    if (!stored || !hasHash(key, stored.hash))
      throw new PkiError('API_KEY_INVALID', 'this is not an API key of this installation');
    if (stored.revokedAt) throw new PkiError('API_KEY_REVOKED', 'this API key is revoked');
    if (stored.expiresAt <= now)
      throw new PkiError('API_KEY_EXPIRED', `this API key expired at ${stored.expiresAt.toISOString()}`);
    return stored;
  }

  list(afterId: string, limit: number): Promise<StoredKey[]> {
    return this.#context.database.query(
      `SELECT ${COLUMNS} FROM ca.api_keys WHERE id > $1 ORDER BY id LIMIT $2`,
      [afterId, limit],
    );
  }

  /** Safe to repeat. */
  async revoke(id: string, actor: string): Promise<StoredKey> {
    await this.#revokeWhere('id', id, actor);
    const [stored] = await this.#context.database.query<StoredKey>(
      `SELECT ${COLUMNS} FROM ca.api_keys WHERE id = $1`,
      [id],
    );
    // The id is not repeated: it may be a whole key, pasted by mistake.
    if (!stored) throw new PkiError('API_KEY_NOT_FOUND', 'no API key has this id');
    return stored;
  }

  revokeAllCreatedBy(creator: string): Promise<void> {
    return this.#revokeWhere('created_by', creator, creator);
  }

  async #revokeWhere(column: 'id' | 'created_by', value: string, actor: string): Promise<void> {
    await this.#context.database.transaction(async (transaction) => {
      const revoked = await transaction.query<{ id: string }>(
        `UPDATE ca.api_keys SET revoked_at = now() WHERE ${column} = $1 AND revoked_at IS NULL RETURNING id`,
        [value],
      );
      await this.#context.outbox.add(
        transaction,
        revoked.map(({ id }) => administrativeAct(actor, 'api-key.revoke', id)),
      );
    });
  }
}
