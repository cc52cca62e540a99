import { columnsOf, type Queryable, type Transaction } from '@rootline/store';

/** An owner that orders `from` gets `to`. */
export interface Move {
  readonly owner: string;
  readonly from: string;
  readonly to: string;
}

const MOVES = 'SELECT owner, from_profile AS "from", to_profile AS "to" FROM ca.profile_moves';

export function movesOf(database: Queryable, owner: string): Promise<Move[]> {
  return database.query(`${MOVES} WHERE owner = $1`, [owner], 'shared read');
}

export function listMoves(database: Queryable, after: Omit<Move, 'to'>, limit: number): Promise<Move[]> {
  return database.query(`${MOVES} WHERE (owner, from_profile) > ($1, $2) ORDER BY 1, 2 LIMIT $3`, [
    after.owner,
    after.from,
    limit,
  ]);
}

/** Whoever was moved to `from` earlier moves on, so one lookup is always enough. A move to itself undoes one. */
export async function recordMoves(
  transaction: Transaction,
  sources: readonly Omit<Move, 'to'>[],
  to: string,
): Promise<void> {
  const [owners, profiles] = columnsOf(sources, 'owner', 'from');
  await transaction.query(
    `WITH given AS (SELECT * FROM unnest($1::text[], $2::text[]) given (owner, profile))
     INSERT INTO ca.profile_moves (owner, from_profile, to_profile)
     SELECT owner, profile, $3 FROM given
     UNION SELECT owner, from_profile, $3 FROM ca.profile_moves JOIN given USING (owner) WHERE to_profile = profile
     ORDER BY 1, 2
     ON CONFLICT (owner, from_profile) DO UPDATE SET to_profile = $3`,
    [owners, profiles, to],
  );
  await transaction.query(
    'DELETE FROM ca.profile_moves WHERE owner = ANY($1) AND from_profile = to_profile',
    [owners],
  );
}

/** Resolves with how many moves matched. */
export async function removeMoves(within: Queryable, { owner, from, to }: Partial<Move>): Promise<number> {
  const removed = await within.query(
    `DELETE FROM ca.profile_moves
     WHERE ($1::text IS NULL OR owner = $1) AND from_profile = coalesce($2, from_profile) AND to_profile = coalesce($3, to_profile)
     RETURNING true`,
    [owner, from, to],
  );
  return removed.length;
}
