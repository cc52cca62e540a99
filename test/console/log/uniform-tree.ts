import { concatBytes, toBase64 } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import {
  checkpointVerifierKeys,
  encodeBundleEntry,
  encodeEventEntry,
  leafHash,
  logId,
  nodeHash,
  parseTilePath,
  rootFromTiles,
  signCheckpoint,
} from '@rootline/tlog';

const LONG_AGO = Date.parse('2026-01-01T00:00:00Z');

function contentOf(data: object) {
  const entry = encodeEventEntry({
    ...{ id: '1', source: '/rootline/ca', type: 'rootline.events.v1.AdministrativeAct', data },
    ...{ loggedAt: LONG_AGO, time: new Date(LONG_AGO).toISOString() },
  });
  const hashes = [leafHash(entry)];
  while (hashes.length <= 40) hashes.push(nodeHash(hashes.at(-1), hashes.at(-1)));
  return { entry, hashes };
}

/** A frozen tree of any size, at no cost: its entries are all the same, and so are the hashes of each level. */
export async function uniformTree(name: string, data: object, origin = `ca.test/log/${name}`) {
  const signers = { ecdsa: await generateKey('ecdsa-p256'), mlDsa: await generateKey('ml-dsa-44') };
  const keys = { origin, ecdsa: signers.ecdsa.publicKey, mlDsa: signers.mlDsa.publicKey };
  let { entry, hashes } = contentOf(data);
  const tile = ({ level, width }) =>
    concatBytes(...Array(width).fill(level === 'entries' ? encodeBundleEntry(entry) : hashes[8 * level]));
  return {
    /** Its member of `logs` in trust.json. */
    trusted: {
      ...{ name, origin, kind: 'events', frozen: true, logId: toBase64(logId(keys.ecdsa)) },
      ...{ ecdsaPublicKey: toBase64(keys.ecdsa.spki), mlDsaPublicKey: toBase64(keys.mlDsa.spki) },
      verifierKeys: checkpointVerifierKeys(keys),
    },
    tileAt: (path: string) => Buffer.from(tile(parseTilePath(path))),
    rewrite: (other: object) => void ({ entry, hashes } = contentOf(other)),
    async checkpoint(size: number, { later = 0 } = {}) {
      const root = await rootFromTiles(size, async (id) => tile(id));
      return signCheckpoint({ origin, size, root, timestamp: LONG_AGO + later }, signers);
    },
  };
}
