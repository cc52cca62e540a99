import { bytesEqual, toHex } from '@rootline/codec';
import { messageOf, PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import { type Renewable, type RenewalSuggestion, type RenewalWindow, suggestRenewal } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { namesOf, type Query, searchCertificates, type Summary } from '../inventory/search.ts';
import type { Issuer } from '../issuers/issuer.ts';
import type { Profile } from '../profiles/profiles.ts';
import { assertKeyTypes, assertNamesAllowed } from '../profiles/template.ts';
import { recordMoves } from './moves.ts';
import { assertMayOrder, assertOffered, isAcmeOwner, isBoundOwner } from './subscriber.ts';

export interface Campaign extends RenewalWindow {
  readonly filters: Omit<Query, 'limit'>;
  readonly moveTo: string | undefined;
  readonly explanationUrl: string | undefined;
  readonly actor: string;
}

export interface Reach {
  readonly certificates: number;
  readonly owners: number;
  readonly outsideAcme: number;
}

type Row = Omit<Renewable, 'pulled'> & { issuer: string; explanationUrl: string | null } & (
    | RenewalWindow
    | { start: null }
  );

const PAGE = 1000;

export async function adviceFor(
  { context, issuers }: Authority,
  { issuerKeyId, serial }: { issuerKeyId: Uint8Array; serial: Uint8Array },
  now: Date,
): Promise<RenewalSuggestion> {
  const [row] = await context.database.query<Row>(
    `SELECT issuer, not_before AS "notBefore", not_after AS "notAfter", revoked_at AS "revokedAt",
            starts_at AS start, ends_at AS end, explanation_url AS "explanationUrl"
     FROM ca.certificates LEFT JOIN ca.renewal_windows USING (serial)
     WHERE serial = $1 AND kind = 'leaf' AND der IS NOT NULL`,
    [toHex(serial)],
  );
  if (!row || !bytesEqual((await issuers.named(row.issuer)).identity.keyId, issuerKeyId))
    throw new PkiError('CERTIFICATE_NOT_FOUND', 'this CA issued no certificate with this id');
  return suggestRenewal({ ...row, pulled: row.start ? row : null }, now);
}

async function* validLeaves(
  { context }: Authority,
  filters: Campaign['filters'],
  now: Date,
): AsyncGenerator<Summary[]> {
  let cursor: string | undefined;
  do {
    const page = await searchCertificates(
      context.database,
      { ...filters, status: 'valid', cursor, limit: PAGE },
      now,
    );
    yield page.items.filter(({ kind }) => kind === 'leaf');
    cursor = page.nextCursor;
  } while (cursor !== undefined);
}

function assertFits(profile: Profile, issuer: Issuer, leaf: Summary): void {
  try {
    if (!isBoundOwner(leaf.owner)) assertMayOrder({ owner: leaf.owner, scope: null, moves: [] }, profile);
    assertKeyTypes(profile, [leaf.keyAlgorithm, leaf.altKeyAlgorithm]);
    assertNamesAllowed(profile, issuer, namesOf(leaf));
  } catch (error) {
    throw new PkiError(
      'PROFILE_UNFIT',
      `nothing was changed, since ${leaf.serial} of ${leaf.owner} could not be renewed: ${messageOf(error)}`,
    );
  }
}

/** A move takes all of an owner's orders for a profile, so it must also fit those that the filters did not select. */
async function assertMoveFits(
  authority: Authority,
  ownersByProfile: ReadonlyMap<string, ReadonlySet<string>>,
  moveTo: string,
  now: Date,
): Promise<void> {
  const target = await authority.profiles.named(moveTo);
  assertOffered(target);
  const issuer = await authority.issuers.active(target.hierarchy, 'issuing');
  for (const [profile, owners] of ownersByProfile) {
    const owner = owners.size === 1 ? [...owners][0] : undefined;
    for await (const leaves of validLeaves(authority, { profile, owner }, now)) {
      for (const leaf of leaves) if (owners.has(leaf.owner)) assertFits(target, issuer, leaf);
    }
  }
}

/** Counts what a campaign would reach, and refuses one whose move would leave a client unable to renew. */
export async function surveyCampaign(
  authority: Authority,
  { filters, moveTo }: Campaign,
  now: Date,
): Promise<Reach> {
  const ownersByProfile = new Map<string, Set<string>>();
  let [matching, certificates] = [0, 0];
  for await (const leaves of validLeaves(authority, filters, now)) {
    matching += leaves.length;
    for (const { profile, owner } of leaves.filter((leaf) => isAcmeOwner(leaf.owner))) {
      ownersByProfile.getOrInsertComputed(profile, () => new Set()).add(owner);
      certificates++;
    }
  }
  if (moveTo !== undefined) await assertMoveFits(authority, ownersByProfile, moveTo, now);
  const owners = new Set(ownersByProfile.values().flatMap((some) => some)).size;
  return { certificates, owners, outsideAcme: matching - certificates };
}

/** If it is cut short, what it has done stands, and a repeat does the rest. */
export async function runCampaign(authority: Authority, campaign: Campaign, now: Date): Promise<void> {
  const { database, outbox } = authority.context;
  const { filters, start, end, moveTo, explanationUrl = null, actor } = campaign;
  const subject = JSON.stringify({ ...filters, start, end, moveTo });
  await outbox.add(database, [administrativeAct(actor, 'renewal.schedule', subject)]);

  for await (const page of validLeaves(authority, filters, now)) {
    const leaves = page.filter(({ owner }) => isAcmeOwner(owner));
    // Together, so that no client is told to renew before it has been moved.
    await database.transaction(async (transaction) => {
      const sources = leaves.map(({ owner, profile }) => ({ owner, from: profile }));
      if (moveTo !== undefined) await recordMoves(transaction, sources, moveTo);
      await transaction.query(
        `INSERT INTO ca.renewal_windows (serial, starts_at, ends_at, explanation_url)
         SELECT unnest($1::text[]), $2, $3, $4
         ON CONFLICT (serial) DO UPDATE SET starts_at = $2, ends_at = $3, explanation_url = $4`,
        [leaves.map(({ serial }) => serial).sort(), start, end, explanationUrl],
      );
    });
  }
}
