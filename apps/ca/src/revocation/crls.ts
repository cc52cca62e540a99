import { fromHex } from '@rootline/codec';
import { hasKind, PkiError } from '@rootline/errors';
import type { ServiceContext } from '@rootline/host';
import { Batcher } from '@rootline/platform';
import { encodeCrlEntry, type RevocationReason, signCrl } from '@rootline/x509';
import { FORMS } from '../issuers/forms.ts';
import { type Issuer, signersOf } from '../issuers/issuer.ts';
import { RECOVERED_PROFILE, SIGNING_PROFILE } from '../profiles/profiles.ts';
import { BACKDATE_MS, wholeSeconds } from '../profiles/validity.ts';
import { publicationUrls } from '../urls.ts';
import type { Shards } from './shards.ts';

export interface StoredCrl {
  readonly revision: number;
  readonly builtRevision: number | null;
  readonly number: number;
  readonly thisUpdate: Date | null;
  readonly nextUpdate: Date | null;
  readonly der: Uint8Array | null;
}

interface Wanted {
  readonly issuer: Issuer;
  readonly shard: number;
}

const NEVER_BUILT: StoredCrl = {
  revision: 0,
  builtRevision: null,
  number: 0,
  thisUpdate: null,
  nextUpdate: null,
  der: null,
};
// RFC 5280 §3.3: an entry stays until it has been on a CRL issued after the certificate expired.
const KEPT_AFTER_EXPIRY_MS = 30 * 86_400_000;

// Signatures outlive their certificates, and a recovered certificate may be one of theirs.
const KEPT_FOR_GOOD = [SIGNING_PROFILE, RECOVERED_PROFILE];

// While a certificate is being recovered, its revocation is in both tables.
const ENTRIES = `
  SELECT DISTINCT ON (serial) serial, revoked_at AS "revokedAt", reason FROM (
    SELECT serial, revoked_at, revocation_reason AS reason FROM ca.certificates
    WHERE issuer = $1 AND crl_shard = $2 AND revoked_at IS NOT NULL AND der IS NOT NULL AND (not_after > $3 OR profile = ANY($4))
    UNION ALL
    SELECT serial, revoked_at, reason FROM ca.lost_revocations WHERE issuer = $1 AND shard = $2
  ) listed ORDER BY serial, reason <> 'keyCompromise'`;

// Numbers must rise (RFC 5280 §5.2.3), also above those that a restore lost. None of those reached its time in milliseconds.
const NEXT_NUMBER = `
  SELECT greatest($1::bigint, extract(epoch FROM max(restored_at)) * 1000)::bigint + 1 AS number FROM ca.restores`;

/** It lacks no revocation, and has at least half of its time left. */
export function isCurrent(
  { revision, builtRevision, thisUpdate, nextUpdate }: StoredCrl,
  now: Date,
): boolean {
  if (builtRevision !== revision || !thisUpdate || !nextUpdate) return false;
  return now.getTime() < (thisUpdate.getTime() + BACKDATE_MS + nextUpdate.getTime()) / 2;
}

/** A shard is signed when it is read and out of date, so a revocation shows in the very next answer. */
export class Crls {
  readonly #context: ServiceContext;
  readonly #shards: Shards;
  // One at a time, which bounds memory. Those who wait for the same shard share one signature.
  readonly #builds = new Batcher({ name: 'a CRL', run: (batch: Wanted[]) => this.#bringUpToDate(batch) });

  constructor(context: ServiceContext, shards: Shards) {
    this.#context = context;
    this.#shards = shards;
  }

  async get(issuer: Issuer, shard: number): Promise<Uint8Array> {
    const stored = await this.#read(issuer, shard);
    if (stored.der && isCurrent(stored, new Date())) return stored.der;
    if (issuer.role === 'external' || !(await this.#shards.exists(issuer.name, shard))) {
      throw new PkiError('NOT_FOUND', `${issuer.name} has no CRL shard ${shard}`);
    }
    const [outcome] = await Promise.allSettled([
      this.#builds.submit({ issuer, shard }).then((built) => built()),
    ]);
    if (outcome.status === 'fulfilled') return outcome.value;

    // A CRL that is merely ageing is still true. One that lacks a revocation is not served.
    const isStillTrue =
      stored.builtRevision === stored.revision && stored.nextUpdate && stored.nextUpdate > new Date();
    if (stored.der && isStillTrue) return stored.der;
    if (!hasKind(outcome.reason, 'conflict')) throw outcome.reason;
    throw new PkiError('UNAVAILABLE', `the CRL of ${issuer.name} is out of date, and its key is offline`);
  }

  /** Signs the next CRL, whether or not the last is current. */
  rebuild(issuer: Issuer, shard: number, lifetimeMs: number): Promise<Uint8Array> {
    return this.#build({ issuer, shard }, lifetimeMs, () => false);
  }

  /** Of replicas that sign the same number, only the first one's CRL is ever served. */
  async #build(
    { issuer, shard }: Wanted,
    lifetimeMs: number,
    willDo: (last: StoredCrl) => boolean,
  ): Promise<Uint8Array> {
    const { database, publicHttpUrl } = this.#context;
    // `openssl verify -crl_check_all` wants a CRL that covers the root too. An imported root's cannot
    // claim to cover everything, since it may have issued and revoked elsewhere.
    const isComplete = issuer.role === 'root' && Object.hasOwn(FORMS, issuer.hierarchy);
    for (;;) {
      // The revision is read before the entries, so a revocation between the two leaves it out of date.
      const last = await this.#read(issuer, shard);
      // Also after losing a race: the winner's may be the long one of a root that is going offline.
      if (last.der && willDo(last)) return last.der;
      const [{ number }] = (await database.query(NEXT_NUMBER, [last.number])) as [{ number: number }];
      const now = wholeSeconds(Date.now());
      const rows = await database.query<{ serial: string; revokedAt: Date; reason: RevocationReason }>(
        ENTRIES,
        [issuer.name, shard, new Date(now - KEPT_AFTER_EXPIRY_MS), KEPT_FOR_GOOD],
      );
      const times = { thisUpdate: new Date(now - BACKDATE_MS), nextUpdate: new Date(now + lifetimeMs) };
      const der = await signCrl(
        {
          ...times,
          issuer: issuer.identity,
          number,
          url: isComplete ? undefined : publicationUrls(publicHttpUrl).crl(issuer.name, shard),
          entries: rows.map((row) => encodeCrlEntry({ ...row, serial: fromHex(row.serial) })),
        },
        signersOf(issuer),
      );
      const stored = await database.query(
        `INSERT INTO ca.crls AS crl (issuer, shard, number, built_revision, this_update, next_update, der) VALUES ($1, $2, $3, $4, $5, $6, $7)
         ON CONFLICT (issuer, shard) DO UPDATE SET number = $3, built_revision = $4, this_update = $5, next_update = $6, der = $7
         WHERE crl.number = $8 RETURNING number`,
        [issuer.name, shard, number, last.revision, times.thisUpdate, times.nextUpdate, der, last.number],
      );
      if (stored.length > 0) return der;
    }
  }

  async #read({ name }: Issuer, shard: number): Promise<StoredCrl> {
    const [stored] = await this.#context.database.query<StoredCrl>(
      `SELECT revision, built_revision AS "builtRevision", number, this_update AS "thisUpdate", next_update AS "nextUpdate", der
       FROM ca.crls WHERE issuer = $1 AND shard = $2`,
      [name, shard],
    );
    return stored ?? NEVER_BUILT;
  }

  /** Each result is a function, so that one shard's failure is not the whole batch's. */
  async #bringUpToDate(batch: Wanted[]): Promise<(() => Promise<Uint8Array>)[]> {
    const built = new Map<string, Promise<Uint8Array>>();
    const results = [];
    for (const { issuer, shard } of batch) {
      const crl = built.getOrInsertComputed(`${issuer.name} ${shard}`, () =>
        this.#build({ issuer, shard }, this.#context.config.crlLifetime, (last) =>
          isCurrent(last, new Date()),
        ),
      );
      await Promise.allSettled([crl]);
      results.push(() => crl);
    }
    return results;
  }
}
