import { halvesOf } from '../custody/rules.ts';
import type { MasterKey, Sealing } from '../master-key/master-key.ts';
import { type KeyRow, SELECT_KEYS, unsealKey } from './rows.ts';

interface ListedKey {
  readonly name: string;
  readonly algorithm: string;
  readonly state: 'active' | 'offline' | 'damaged';
  readonly halves: { algorithm: string; place: string | undefined }[];
}

/** The row is authenticated, so that an auditor is not told of a place that someone wrote into the database. */
function stateOf(sealing: Sealing, row: KeyRow): ListedKey['state'] {
  try {
    return unsealKey(sealing, row)?.fill(0) ? 'active' : 'offline';
  } catch {
    return 'damaged';
  }
}

export function listKeys(masterKey: MasterKey, after: string, limit: number): Promise<ListedKey[]> {
  return masterKey.use(async (transaction, sealing) => {
    const rows = await transaction.query<KeyRow>(`${SELECT_KEYS} WHERE name > $1 ORDER BY name LIMIT $2`, [
      after,
      limit,
    ]);
    return rows.map((row) => {
      const { name, algorithm, places } = row;
      const state = stateOf(sealing, row);
      const halves = (state === 'active' ? halvesOf(algorithm) : []).map((half, position) => ({
        algorithm: half,
        place: places[position] ?? places[0],
      }));
      return { name, algorithm, state, halves };
    });
  });
}
