import { randomBytes } from 'node:crypto';
import { KeyService, remoteSigner } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { assertMayInitialize, type ServiceContext } from '@rootline/host';
import type { Queryable } from '@rootline/store';
import { EMPTY_ROOT, signCheckpoint } from '@rootline/tlog';
import type { KindName } from './kinds.ts';
import { nameAt, type TreeName } from './names.ts';
import { PostgresTreeStorage } from './postgres-storage.ts';
import type { Tree } from './tree.ts';

export interface TreeRow {
  readonly name: string;
  readonly kind: KindName;
  readonly number: number;
  readonly origin: string;
  readonly ecdsaKeyName: string;
  readonly mlDsaKeyName: string;
}

type StoredTree = TreeRow & { readonly isFrozen: boolean; readonly restoredAt: Date | null };
type EmptyTree = TreeRow & { readonly timestamp: number; readonly checkpoint: string };

/** Oldest first. */
export function treeRows(database: Queryable, kind: KindName): Promise<StoredTree[]> {
  return database.query(
    `SELECT name, kind, number, origin, ecdsa_key_name AS "ecdsaKeyName", ml_dsa_key_name AS "mlDsaKeyName",
            frozen_at IS NOT NULL AS "isFrozen", restored_at AS "restoredAt"
     FROM transparency_log.trees WHERE kind = $1 ORDER BY number`,
    [kind],
  );
}

export async function openTree(context: ServiceContext, row: TreeRow): Promise<Tree> {
  const keyService = context.client(KeyService);
  const ecdsa = remoteSigner(keyService, await keyService.getKey({ name: row.ecdsaKeyName }));
  const mlDsa = remoteSigner(keyService, await keyService.getKey({ name: row.mlDsaKeyName }));
  return {
    name: row.name,
    kind: row.kind,
    keys: { origin: row.origin, ecdsa: ecdsa.publicKey, mlDsa: mlDsa.publicKey },
    signers: { ecdsa, mlDsa },
    storage: new PostgresTreeStorage(context.database, row.name),
  };
}

export async function ensureFirstTree(context: ServiceContext, kind: KindName): Promise<void> {
  if ((await treeRows(context.database, kind)).length > 0) return;
  assertMayInitialize(context, `${kind} tree`);
  await storeTree(context.database, await emptyTree(context, kind, 1, nameAt(context.publicUrl, kind)));
}

/** One statement, since another replica may be creating the tree and adding to it. */
async function assertNoOrphans(database: Queryable, name: string): Promise<void> {
  const orphans = await database.query(
    `SELECT FROM transparency_log.entries
     WHERE tree = $1 AND NOT EXISTS (SELECT FROM transparency_log.trees WHERE name = $1) LIMIT 1`,
    [name],
  );
  if (orphans.length > 0) {
    throw new PkiError(
      'LOG_STORAGE_DAMAGED',
      `The ${name} tree has entries but no checkpoint; repair the database.`,
    );
  }
}

/** Makes its keys and its first checkpoint, and stores nothing. */
export async function emptyTree(
  context: ServiceContext,
  kind: KindName,
  number: number,
  { name, origin }: TreeName,
): Promise<EmptyTree> {
  await assertNoOrphans(context.database, name);
  // Random names: were the tree's row ever lost, its keys must not go on to sign a second tree.
  const prefix = `transparency-log/${name}-${randomBytes(8).toString('hex')}`;
  const [ecdsaKeyName, mlDsaKeyName] = [`${prefix}.ecdsa`, `${prefix}.ml-dsa`];
  const keyService = context.client(KeyService);
  const signers = {
    ecdsa: remoteSigner(
      keyService,
      await keyService.ensureKey({ name: ecdsaKeyName, algorithm: 'ecdsa-p256' }),
    ),
    mlDsa: remoteSigner(
      keyService,
      await keyService.ensureKey({ name: mlDsaKeyName, algorithm: 'ml-dsa-44' }),
    ),
  };

  const timestamp = Date.now();
  const checkpoint = await signCheckpoint({ origin, size: 0, root: EMPTY_ROOT, timestamp }, signers);
  return { name, kind, number, origin, ecdsaKeyName, mlDsaKeyName, timestamp, checkpoint };
}

/** Of racing replicas' trees the first stands. */
export async function storeTree(within: Queryable, tree: EmptyTree): Promise<void> {
  const { name, kind, number, origin, ecdsaKeyName, mlDsaKeyName, timestamp, checkpoint } = tree;
  await within.query(
    `INSERT INTO transparency_log.trees (name, kind, number, origin, ecdsa_key_name, ml_dsa_key_name, size, timestamp, checkpoint)
     VALUES ($1, $2, $3, $4, $5, $6, 0, $7, $8) ON CONFLICT DO NOTHING`,
    [name, kind, number, origin, ecdsaKeyName, mlDsaKeyName, timestamp, checkpoint],
  );
}
