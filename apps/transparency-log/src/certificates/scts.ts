import { hasKind, PkiError } from '@rootline/errors';
import type { Queryable } from '@rootline/store';
import { encodeSct, parseSct, type Sct, type SignedEntry, signSct, verifySct } from '@rootline/tlog';
import type { Included } from '../tree/live-tree.ts';
import { storageDamaged } from '../tree/tree.ts';

/**
 * The entry's one SCT. It is signed only once the entry is committed and proved, so the merge delay is zero,
 * and no failure can leave a promise without its entry.
 */
export async function sctOf(database: Queryable, signed: SignedEntry, included: Included): Promise<Sct> {
  const { tree, index, timestamp } = included;
  const isSound = (bytes: Uint8Array): boolean => {
    try {
      const sct = parseSct(bytes);
      return (
        sct.timestamp === timestamp &&
        verifySct(sct, signed, tree.keys.ecdsa, new Date(timestamp)).index === index
      );
    } catch (error) {
      if (hasKind(error, 'invalid')) return false;
      throw error;
    }
  };

  let [stored] = await database.query<{ sct: Uint8Array }>(
    'SELECT sct FROM transparency_log.scts WHERE tree = $1 AND index = $2',
    [tree.name, index],
  );
  if (!stored) {
    const sct = encodeSct(await signSct({ ...signed, index, timestamp }, tree.signers.ecdsa));
    if (!isSound(sct)) throw new PkiError('UNAVAILABLE', 'the signing service returned a bad SCT signature');
    [stored] = await database.query<{ sct: Uint8Array }>(
      `INSERT INTO transparency_log.scts AS first (tree, index, sct) VALUES ($1, $2, $3)
       ON CONFLICT (tree, index) DO UPDATE SET sct = first.sct RETURNING sct`,
      [tree.name, index, sct],
    );
  }
  if (!stored || !isSound(stored.sct)) throw storageDamaged(tree, `the SCT of entry ${index} is wrong`);
  return parseSct(stored.sct);
}
