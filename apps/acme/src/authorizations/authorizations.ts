import type { Orm, Queryable } from '@rootline/store';
import type { GeneralName } from '@rootline/x509';
import type { ChallengeType } from '../challenges/proof.ts';
import type { PrismaClient } from '../generated/client.ts';
import { isId } from '../ids.ts';
import type { Problem } from '../problems.ts';
import type { Authorization, Challenge, Identifier } from './authorization.ts';

/** A challenge that this process has claimed, with all that validating it takes. */
export interface Attempt {
  readonly authorizationId: string;
  readonly accountId: string;
  readonly type: ChallengeType;
  readonly token: string;
  readonly identifier: GeneralName;
  readonly thumbprint: string;
}

export interface ValidAuthorization {
  readonly id: string;
  readonly expiresAt: Date;
}

type Row = Omit<Authorization, 'chosen'> &
  Pick<Challenge, 'validatedAt' | 'error'> & {
    type: Challenge['type'] | null;
    challengeStatus: Challenge['status'];
  };

const IDENTIFIER = `json_build_object('type', identifier_type, 'value', identifier_value) AS identifier`;
// Longer than the longest validation.
const CLAIM = `now() + interval '45 s'`;

export class Authorizations {
  readonly #database: Queryable;
  readonly #orm: Orm<PrismaClient>;
  readonly #instanceId: string;

  constructor(database: Queryable, orm: Orm<PrismaClient>, instanceId: string) {
    this.#database = database;
    this.#orm = orm;
    this.#instanceId = instanceId;
  }

  async find(id: string): Promise<Authorization | undefined> {
    if (!isId(id)) return undefined;
    const [row] = await this.#database.query<Row>(
      `SELECT id, account_id AS "accountId", ${IDENTIFIER}, status, expires_at AS "expiresAt", token, credential,
              challenge_type AS type, challenge_status AS "challengeStatus", validated_at AS "validatedAt", error
       FROM acme.authorizations WHERE id = $1`,
      [id],
      'shared read',
    );
    if (!row) return undefined;
    const { type, challengeStatus, validatedAt, error, ...authorization } = row;
    return {
      ...authorization,
      chosen: type === null ? null : { type, status: challengeStatus, validatedAt, error },
    };
  }

  /** For each identifier, the account's valid authorization that lasts longest, if that is past `until`. */
  async findValid(
    accountId: string,
    identifiers: readonly Identifier[],
    until: Date,
  ): Promise<(ValidAuthorization | undefined)[]> {
    const rows = await this.#database.query<ValidAuthorization | { id: null }>(
      `SELECT found.* FROM unnest($2::text[], $3::text[]) WITH ORDINALITY wanted (type, value, position)
       LEFT JOIN LATERAL (
         SELECT id, expires_at AS "expiresAt" FROM acme.authorizations
         WHERE status = 'valid' AND account_id = $1 AND identifier_value = value AND identifier_type = type AND expires_at > $4
         ORDER BY expires_at DESC LIMIT 1
       ) found ON true
       ORDER BY position`,
      [accountId, identifiers.map(({ type }) => type), identifiers.map(({ value }) => value), until],
      'shared read',
    );
    return rows.map((row) => (row.id === null ? undefined : row));
  }

  /** Leaves alone one that has ended already. Its orders give `error` as the reason. */
  async end(id: string, status: 'deactivated' | 'revoked', now: Date, error?: Problem): Promise<void> {
    await this.#orm((db) =>
      db.authorization.updateMany({
        where: { id, status: { in: ['pending', 'valid'] }, expiresAt: { gt: now } },
        data: { status, error },
      }),
    );
  }

  /** True for exactly one of any number of concurrent calls, whichever challenges they name. */
  async claim({ authorizationId, type }: Attempt): Promise<boolean> {
    const rows = await this.#database.query(
      `UPDATE acme.authorizations SET challenge_type = $2, challenge_status = 'processing', claimed_by = $3, claimed_until = ${CLAIM}
       WHERE id = $1 AND status = 'pending' AND challenge_type IS NULL RETURNING id`,
      [authorizationId, type, this.#instanceId],
      'shared write',
    );
    return rows.length > 0;
  }

  /** Claims validations whose process went away. */
  claimAbandoned(limit: number): Promise<Attempt[]> {
    return this.#database.query<Attempt>(
      `UPDATE acme.authorizations SET claimed_by = $1, claimed_until = ${CLAIM} WHERE id = ANY (array(
         SELECT id FROM acme.authorizations WHERE challenge_status = 'processing' AND claimed_until <= now()
         ORDER BY claimed_until LIMIT $2 FOR UPDATE SKIP LOCKED
       ))
       RETURNING id AS "authorizationId", account_id AS "accountId", challenge_type AS type, token, ${IDENTIFIER},
                 (SELECT thumbprint FROM acme.accounts WHERE accounts.id = account_id)`,
      [this.#instanceId, limit],
    );
  }

  /** Lets any replica take up at once what this process, or the one it replaces, had claimed. */
  async releaseClaims(): Promise<void> {
    await this.#database.query(
      `UPDATE acme.authorizations SET claimed_until = now() WHERE challenge_status = 'processing' AND claimed_by = $1`,
      [this.#instanceId],
    );
  }

  async offerCredential(id: string, credential: NonNullable<Authorization['credential']>): Promise<void> {
    await this.#orm((db) =>
      db.authorization.updateMany({ where: { id, challengeType: null }, data: { credential } }),
    );
  }

  /** For a challenge that was judged within its request. The first outcome stands. Without `validUntil` it ends with its order. */
  async settle(
    id: string,
    type: string,
    error: Problem | undefined,
    now: Date,
    validUntil?: Date,
  ): Promise<void> {
    const status = error ? 'invalid' : 'valid';
    await this.#orm((db) =>
      db.authorization.updateMany({
        where: { id, status: 'pending', challengeType: null, expiresAt: { gt: now } },
        data: {
          status,
          challengeType: type,
          challengeStatus: status,
          validatedAt: error ? null : now,
          failedAt: error ? now : null,
          expiresAt: error ? undefined : validUntil,
          error,
        },
      }),
    );
  }

  /** The first outcome stands, and it never revives an authorization that has ended meanwhile. */
  async conclude(
    { authorizationId }: Attempt,
    outcome: { validUntil: Date } | { error: Problem },
    now: Date,
  ): Promise<void> {
    const isOpen = `status = 'pending' AND expires_at > $2`;
    await this.#database.query(
      // With a plain test of `challenge_status`, the planner reads every running validation and not the one row.
      `UPDATE acme.authorizations
       SET challenge_status = $3, validated_at = $4, error = $5, claimed_by = NULL, claimed_until = NULL,
           failed_at = CASE WHEN $3 = 'invalid' THEN $2::timestamptz END,
           status = CASE WHEN ${isOpen} THEN $3 ELSE status END,
           expires_at = CASE WHEN ${isOpen} THEN coalesce($6, expires_at) ELSE expires_at END
       WHERE id = $1 AND challenge_status || '' = 'processing'`,
      'error' in outcome
        ? [authorizationId, now, 'invalid', null, outcome.error, null]
        : [authorizationId, now, 'valid', now, null, outcome.validUntil],
      'shared write',
    );
  }
}
