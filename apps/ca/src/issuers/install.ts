import { PkiError } from '@rootline/errors';
import type { EventRecord } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import { isUniqueViolation, type Transaction } from '@rootline/store';
import type { StoredIssuer } from './registry.ts';

export interface InstallOptions {
  readonly act?: EventRecord;
  /** The issuing CA that the change was worked out from. It must still be the active one. */
  readonly replaces?: string;
}

const changed = (): PkiError =>
  new PkiError('ISSUER_CHANGED', 'another change to this hierarchy came first; look at it, and try again');

async function store(transaction: Transaction, row: StoredIssuer): Promise<void> {
  const { name, hierarchy, role, state, parent, keyName } = row;
  if (state === 'active' && role !== 'external') {
    await transaction.query(
      `UPDATE ca.issuers SET state = 'retired' WHERE hierarchy = $1 AND role = $2 AND state = 'active'`,
      [hierarchy, role],
    );
  }
  await transaction.query(`DELETE FROM ca.issuers WHERE name = $1 AND state = 'pending' AND key_name = $2`, [
    name,
    keyName,
  ]);
  await transaction.query(
    `INSERT INTO ca.issuers (name, hierarchy, role, state, parent, key_name, alt_key_name, certificate, cross_certificate, cross_issuer)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`,
    [
      name,
      hierarchy,
      role,
      state,
      parent,
      keyName,
      row.altKeyName,
      row.certificate,
      row.crossCertificate,
      row.crossIssuer,
    ],
  );
}

/** Stores issuers, parents first, and retires those whose roles they take, all in one step. */
export async function installIssuers(
  { database, outbox }: ServiceContext,
  rows: readonly StoredIssuer[],
  { act, replaces }: InstallOptions,
): Promise<void> {
  await database
    .transaction(async (transaction) => {
      // Changes are rare, and in single file they cannot deadlock.
      await transaction.query(`SELECT pg_advisory_xact_lock(hashtext('ca.issuers'))`);
      if (replaces !== undefined) {
        const active = await transaction.query(
          `SELECT FROM ca.issuers WHERE name = $1 AND state = 'active'`,
          [replaces],
        );
        if (active.length === 0) throw changed();
      }
      for (const row of rows) await store(transaction, row);
      await outbox.add(transaction, act ? [act] : []);
    })
    .catch((error: unknown) => {
      throw isUniqueViolation(error) ? changed() : error;
    });
}
