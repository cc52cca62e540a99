import { randomBytes } from 'node:crypto';
import { assertLabel, type BindAccountRequest, isBoundBy, KeyService } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import type { Queryable } from '@rootline/store';
import type { Scope } from '../api/callers/principal.ts';

export interface ExternalKey {
  readonly id: string;
  readonly owner: string;
  readonly scope: Scope;
  readonly accounts: number;
  readonly maxAccounts: number;
  readonly createdBy: string;
  readonly createdAt: Date;
  readonly expiresAt: Date;
  readonly revokedAt: Date | null;
}

const COLUMNS = `id, owner, scope, accounts, max_accounts AS "maxAccounts", created_by AS "createdBy",
  created_at AS "createdAt", expires_at AS "expiresAt", revoked_at AS "revokedAt"`;

// Hexadecimal, since a command line would take an id that begins with "-" for a flag.
const ID = /^[\da-f]{24}$/;

export function statusOfKey(key: ExternalKey, now: Date): 'valid' | 'spent' | 'expired' | 'revoked' {
  if (key.revokedAt) return 'revoked';
  if (key.accounts >= key.maxAccounts) return 'spent';
  return key.expiresAt <= now ? 'expired' : 'valid';
}

export function assertNotRevoked({ id, revokedAt }: ExternalKey): void {
  if (revokedAt) throw new PkiError('EXTERNAL_KEY_REVOKED', `the external account key ${id} is revoked`);
}

function assertCanBind(key: ExternalKey, now: Date): void {
  const status = statusOfKey(key, now);
  if (status === 'spent') {
    throw new PkiError(
      'EXTERNAL_KEY_SPENT',
      `the external account key is used up (it binds at most ${key.maxAccounts}); keep the account that it made, or ask for another`,
    );
  }
  if (status === 'expired')
    throw new PkiError(
      'EXTERNAL_KEY_EXPIRED',
      `the external account key expired at ${key.expiresAt.toISOString()}`,
    );
}

/** Keys for RFC 8555 §7.3.4. Nothing is cached, so a revocation holds at once on every replica. */
export class ExternalKeys {
  readonly #context: ServiceContext;

  constructor(context: ServiceContext) {
    this.#context = context;
  }

  async create(
    given: Omit<ExternalKey, 'id' | 'accounts' | 'revokedAt'>,
  ): Promise<{ key: ExternalKey; secret: Uint8Array }> {
    const id = randomBytes(12).toString('hex');
    const secret = await this.#secretOf(id);
    const { owner, scope, maxAccounts, createdBy, createdAt, expiresAt } = given;
    await this.#context.database.transaction(async (transaction) => {
      await transaction.query(
        `INSERT INTO ca.external_keys (id, owner, scope, max_accounts, created_by, created_at, expires_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7)`,
        [id, owner, JSON.stringify(scope), maxAccounts, createdBy, createdAt, expiresAt],
      );
      await this.#context.outbox.add(transaction, [administrativeAct(createdBy, 'acme-key.create', id)]);
    });
    return { key: { ...given, id, accounts: 0, revokedAt: null }, secret };
  }

  async get(id: string): Promise<ExternalKey> {
    const key = await this.#find(id, this.#context.database);
    // The id is not repeated: it may be a secret, pasted by mistake.
    if (!key) throw new PkiError('EXTERNAL_KEY_NOT_FOUND', 'no external account key has this id');
    return key;
  }

  list(afterId: string, limit: number): Promise<ExternalKey[]> {
    return this.#context.database.query(
      `SELECT ${COLUMNS} FROM ca.external_keys WHERE id > $1 ORDER BY id LIMIT $2`,
      [afterId, limit],
    );
  }

  /** Safe to repeat. */
  async revoke(id: string, actor: string): Promise<ExternalKey> {
    await this.#context.database.transaction(async (transaction) => {
      const revoked = await transaction.query(
        'UPDATE ca.external_keys SET revoked_at = now() WHERE id = $1 AND revoked_at IS NULL RETURNING id',
        [id],
      );
      if (revoked.length > 0)
        await this.#context.outbox.add(transaction, [administrativeAct(actor, 'acme-key.revoke', id)]);
    });
    return this.get(id);
  }

  /** Resolves with the account's id. Only the holder of the secret learns why a key no longer works. */
  async bind(request: BindAccountRequest, now: Date): Promise<string> {
    const { keyId, thumbprint, accountId } = request;
    assertLabel('thumbprint', thumbprint);
    assertLabel('account_id', accountId);
    const invalid = new PkiError(
      'EXTERNAL_KEY_INVALID',
      'the external account key is unknown, or the MAC is wrong; give the secret as base64url, as it was shown',
    );
    if (!ID.test(keyId) || !isBoundBy(request, await this.#secretOf(keyId))) throw invalid;

    return this.#context.database.transaction(async (transaction) => {
      await transaction.query('SELECT FROM ca.external_keys WHERE id = $1 FOR UPDATE', [keyId]);
      const key = await this.#find(keyId, transaction);
      if (!key) throw invalid;
      assertNotRevoked(key);
      const [earlier] = await transaction.query<{ id: string }>(
        'SELECT account_id AS id FROM ca.external_bindings WHERE key_id = $1 AND thumbprint = $2',
        [keyId, thumbprint],
      );
      if (earlier) return earlier.id;
      assertCanBind(key, now);
      await transaction.query(
        `WITH counted AS (UPDATE ca.external_keys SET accounts = accounts + 1 WHERE id = $1)
         INSERT INTO ca.external_bindings (key_id, thumbprint, account_id) VALUES ($1, $2, $3)`,
        [keyId, thumbprint, accountId],
      );
      return accountId;
    });
  }

  async #find(id: string, within: Queryable): Promise<ExternalKey | undefined> {
    if (!ID.test(id)) return undefined;
    return (
      await within.query<ExternalKey>(`SELECT ${COLUMNS} FROM ca.external_keys WHERE id = $1`, [id])
    )[0];
  }

  async #secretOf(id: string): Promise<Uint8Array> {
    return (await this.#context.client(KeyService).deriveSecret({ label: `acme-key/${id}` })).secret;
  }
}
