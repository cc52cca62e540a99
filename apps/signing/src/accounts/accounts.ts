import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import type { ApiCaller } from '@rootline/host/api';
import type { Transaction } from '@rootline/store';
import { type Account, assertWithinQuota, memberOf, monthOf } from './account.ts';

type Change = Partial<Pick<Account, 'members' | 'monthlyQuota' | 'disabled'>>;

const VISIBLE = `
  SELECT name, members, monthly_quota AS "monthlyQuota", is_disabled AS disabled, created_at AS "createdAt",
         array(SELECT json_build_object('month', month, 'signatures', signatures) FROM signing.usage
               WHERE account = name ORDER BY month DESC LIMIT 12) AS usage
  FROM signing.accounts WHERE ($1::text IS NULL OR $1 = ANY(members))`;

/** Nothing is cached, so a change holds at once on every replica. */
export class Accounts {
  readonly #context: Pick<ServiceContext, 'database' | 'outbox'>;

  constructor(context: Pick<ServiceContext, 'database' | 'outbox'>) {
    this.#context = context;
  }

  /** Another team's account is answered as if it did not exist. */
  async get(principal: ApiCaller, name: string): Promise<Account> {
    const [account] = await this.#context.database.query<Account>(`${VISIBLE} AND name = $2`, [
      memberOf(principal),
      name,
    ]);
    if (!account)
      throw new PkiError('SIGNING_ACCOUNT_NOT_FOUND', `the caller has no signing account named ${name}`);
    return account;
  }

  list(principal: ApiCaller, afterName: string, limit: number): Promise<Account[]> {
    return this.#context.database.query(`${VISIBLE} AND name > $2 ORDER BY name LIMIT $3`, [
      memberOf(principal),
      afterName,
      limit,
    ]);
  }

  async create(actor: string, given: Pick<Account, 'name' | 'members' | 'monthlyQuota'>): Promise<void> {
    await this.#context.database.transaction(async (transaction) => {
      const created = await transaction.query(
        'INSERT INTO signing.accounts (name, members, monthly_quota) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING RETURNING name',
        [given.name, given.members, given.monthlyQuota],
      );
      if (created.length === 0)
        throw new PkiError('SIGNING_ACCOUNT_EXISTS', `the account ${given.name} exists`);
      await this.#context.outbox.add(transaction, [
        administrativeAct(actor, 'signing-account.create', JSON.stringify(given)),
      ]);
    });
  }

  async update(actor: string, name: string, change: Change): Promise<void> {
    const { members, monthlyQuota, disabled } = change;
    await this.#context.database.transaction(async (transaction) => {
      const changed = await transaction.query(
        `UPDATE signing.accounts SET members = coalesce($2, members), is_disabled = coalesce($3, is_disabled),
                monthly_quota = CASE WHEN $4 THEN $5::integer ELSE monthly_quota END
         WHERE name = $1 RETURNING name`,
        [name, members, disabled, monthlyQuota !== undefined, monthlyQuota],
      );
      const act = administrativeAct(actor, 'signing-account.update', JSON.stringify({ name, ...change }));
      if (changed.length > 0) await this.#context.outbox.add(transaction, [act]);
    });
  }

  /** Counts signatures in the transaction that stores them, which it fails if they pass the quota. */
  async charge(transaction: Transaction, account: Account, signatures: number, now: Date): Promise<void> {
    const [used] = await transaction.query<{ signatures: number }>(
      `INSERT INTO signing.usage AS used (account, month, signatures) VALUES ($1, $2, $3)
       ON CONFLICT (account, month) DO UPDATE SET signatures = used.signatures + $3 RETURNING signatures`,
      [account.name, monthOf(now), signatures],
    );
    assertWithinQuota(account, used?.signatures ?? Infinity, monthOf(now));
  }
}
