import { fromHex } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { parseTilePath, TILE_WIDTH, type TileId } from '@rootline/tlog';
import type { FastifyInstance } from 'fastify';
import type { Log } from '../log.ts';
import { certificateTree, listTrees, treeNamed } from '../tree/forest.ts';
import { KINDS } from '../tree/kinds.ts';
import type { Tree } from '../tree/tree.ts';
import type { Cosignatures } from '../witnesses/cosignatures.ts';
import { READERS, sendImmutable } from './access.ts';

type Params = { Params: { tree: string; '*': string; hex: string } };

const MAX_LEVEL = 5;
const NOTE_TYPE = 'text/plain; charset=utf-8';

function isTileOf({ kind }: Tree, { level, index }: TileId): boolean {
  const isLevel = typeof level === 'number' ? level <= MAX_LEVEL : level === KINDS[kind].recordLevel;
  return isLevel && Number.isSafeInteger((index + 1) * TILE_WIDTH);
}

/** c2sp.org/tlog-tiles and the monitoring side of static-ct-api, with two lookups of our own. */
export function staticRoutes(
  app: FastifyInstance,
  { context, forest, issuers, inTurn }: Log,
  cosignatures: Cosignatures,
): void {
  app.get('/log/trees.json', READERS, async () => ({
    trees: (await inTurn(() => listTrees(forest))).map(({ name, kind, keys, frozen }) => ({
      name,
      kind,
      origin: keys.origin,
      frozen,
    })),
  }));

  // Looking for a tree of an unknown name is a query too.
  const fromTree = <Result>(name: string, read: (tree: Tree) => Promise<Result>): Promise<Result> =>
    inTurn(async () => read((await treeNamed(forest, name)).tree));

  app.get<Params>('/log/:tree/checkpoint', READERS, async ({ params }, reply) => {
    const checkpoint = await fromTree(params.tree, async ({ name, storage }) =>
      cosignatures.addTo(name, (await storage.head()).checkpoint),
    );
    return reply.type(NOTE_TYPE).send(checkpoint);
  });

  app.get<Params>('/log/:tree/witnessed-checkpoint', READERS, async ({ params }, reply) => {
    const checkpoint = await fromTree(params.tree, ({ name }) => cosignatures.bestWitnessed(name));
    if (!checkpoint) throw new PkiError('NOT_FOUND', 'no witness has cosigned this tree');
    return reply.type(NOTE_TYPE).send(checkpoint);
  });

  app.get<Params>('/log/:tree/tile/*', READERS, async ({ params }, reply) => {
    const id = parseTilePath(`tile/${params['*']}`);
    const tile = await fromTree(
      params.tree,
      async (tree) => id && isTileOf(tree, id) && tree.storage.tile(id),
    );
    if (!tile) throw new PkiError('NOT_FOUND', 'the tree has no such tile');
    return sendImmutable(context, reply, 'application/octet-stream', tile);
  });

  app.get<Params>('/log/:tree/issuer/:hex', READERS, async ({ params }, reply) => {
    const { der } = await inTurn(async () => {
      await certificateTree(forest, params.tree);
      return issuers.certificate(params.hex);
    });
    return sendImmutable(context, reply, 'application/pkix-cert', der);
  });

  // A certificate's leaf hash depends on its place, so get-proof-by-hash cannot find one from the certificate alone.
  app.get<Params>('/log/:tree/find/:hex', READERS, async ({ params }) => {
    const place = await inTurn(async () => {
      const live = await certificateTree(forest, params.tree);
      return /^[\da-f]{64}$/.test(params.hex) && live.placeOf(fromHex(params.hex));
    });
    if (!place) throw new PkiError('NOT_FOUND', 'the tree has no such entry');
    return place;
  });
}
