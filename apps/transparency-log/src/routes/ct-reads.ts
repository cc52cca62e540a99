import { fromBase64, toBase64, toHex } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import {
  parseDataTile,
  proveConsistency,
  proveInclusion,
  rfc6962Entry,
  TILE_WIDTH,
  treeHeadSignatureOf,
  verifyCheckpoint,
} from '@rootline/tlog';
import type { FastifyInstance } from 'fastify';
import type { Log } from '../log.ts';
import { certificateTree } from '../tree/forest.ts';
import { storageDamaged, type Tree } from '../tree/tree.ts';
import { READERS } from './access.ts';
import { cachedHashTiles } from './tile-cache.ts';

type Query = Partial<Record<string, unknown>>;

const invalid = (detail: string): PkiError => new PkiError('REQUEST_INVALID', detail);

function countIn(query: Query, name: string): number {
  const text = query[name];
  if (typeof text !== 'string' || !/^\d{1,19}$/.test(text))
    throw invalid(`${name} must be given once, as a whole number`);
  return Number(text);
}

/** A size that the tree has had. */
async function sizeIn(query: Query, name: string, tree: Tree): Promise<number> {
  const [asked, { size }] = [countIn(query, name), await tree.storage.head()];
  if (asked > size) throw invalid(`${name} is above the tree's size, ${size}`);
  return asked;
}

function hashIn({ hash }: Query): Uint8Array {
  // A "+" that was not percent-encoded arrives as a space.
  const text = typeof hash === 'string' ? hash.replaceAll(' ', '+') : '';
  if (!/^[A-Za-z\d+/]{42}[AEIMQUYcgkosw048]=$/.test(text)) throw invalid('hash must be 32 bytes in base64');
  return fromBase64(text);
}

/** RFC 6962 §4.3 to §4.8. */
export function ctReadRoutes(app: FastifyInstance, { forest, issuers, inTurn }: Log): void {
  const hashTilesOf = cachedHashTiles();
  const get = (name: string, answer: (tree: Tree, query: Query) => Promise<object>): unknown =>
    app.get<{ Params: { tree: string }; Querystring: Query }>(
      `/log/:tree/ct/v1/${name}`,
      READERS,
      ({ params, query }) =>
        inTurn(async () => answer((await certificateTree(forest, params.tree)).tree, query)),
    );

  async function entriesOf(tree: Tree, start: number, count: number): Promise<object[]> {
    const records = await tree.storage.records(start, count);
    if (!records) throw storageDamaged(tree, `entries from ${start} on are missing`);
    const entries: object[] = [];
    for (const entry of parseDataTile(records)) {
      const chain = await Promise.all(entry.chainFingerprints.map((one) => issuers.certificate(toHex(one))));
      const { leafInput, extraData } = rfc6962Entry(
        entry,
        chain.map(({ der }) => der),
      );
      entries.push({ leaf_input: toBase64(leafInput), extra_data: toBase64(extraData) });
    }
    return entries;
  }

  const auditPath = async (tree: Tree, index: number, size: number): Promise<string[]> =>
    (await proveInclusion(index, size, hashTilesOf(tree))).map(toBase64);

  get('get-roots', async () => ({
    certificates: (await issuers.acceptedRoots()).map(({ der }) => toBase64(der)),
  }));

  get('get-sth', async ({ storage, keys }) => {
    const { checkpoint } = await storage.head();
    const { size, timestamp, root } = verifyCheckpoint(checkpoint, keys);
    const signature = treeHeadSignatureOf(checkpoint, keys);
    return {
      tree_size: size,
      timestamp,
      sha256_root_hash: toBase64(root),
      tree_head_signature: toBase64(signature),
    };
  });

  get('get-sth-consistency', async (tree, query) => {
    const [first, second] = [countIn(query, 'first'), await sizeIn(query, 'second', tree)];
    if (first > second) throw invalid('first must not be above second');
    return {
      consistency:
        first === 0 ? [] : (await proveConsistency(first, second, hashTilesOf(tree))).map(toBase64),
    };
  });

  get('get-proof-by-hash', async (tree, query) => {
    const [index, size] = await Promise.all([
      tree.storage.indexOfLeaf(hashIn(query)),
      sizeIn(query, 'tree_size', tree),
    ]);
    if (index === undefined || index >= size)
      throw new PkiError('NOT_FOUND', `the tree of size ${size} has no leaf with this hash`);
    return { leaf_index: index, audit_path: await auditPath(tree, index, size) };
  });

  get('get-entries', async (tree, query) => {
    const [start, end, { size }] = [
      countIn(query, 'start'),
      countIn(query, 'end'),
      await tree.storage.head(),
    ];
    if (start > end) throw invalid('start must not be above end');
    if (start >= size) throw invalid(`start must be below the tree's size, ${size}`);
    return { entries: await entriesOf(tree, start, Math.min(end + 1 - start, size - start, TILE_WIDTH)) };
  });

  get('get-entry-and-proof', async (tree, query) => {
    const [index, size] = [countIn(query, 'leaf_index'), await sizeIn(query, 'tree_size', tree)];
    if (index >= size) throw invalid('leaf_index must be below tree_size');
    const [entry] = await entriesOf(tree, index, 1);
    return { ...entry, audit_path: await auditPath(tree, index, size) };
  });
}
