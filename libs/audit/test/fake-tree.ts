import { concatBytes, toBase64, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { checkpointVerifierKeys, Frontier, signCheckpoint, type TileId, tilePath } from '@rootline/tlog';

export type FakeTree = Awaited<ReturnType<typeof createTree>>;
export type Files = Map<string, Uint8Array>;

/** It signs whatever its `entries` are. */
export async function createTree(name: string) {
  const kind = name.startsWith('events') ? 'events' : 'certificates';
  const origin = `ca.test/log/${name}`;
  const signers = { ecdsa: await generateKey('ecdsa-p256'), mlDsa: await generateKey('ml-dsa-44') };
  const keys = { origin, ecdsa: signers.ecdsa.publicKey, mlDsa: signers.mlDsa.publicKey };
  return {
    ...{ name, kind, origin, signers, frozen: false },
    restoredAt: undefined as string | undefined,
    entries: [] as { record: Uint8Array; hash: Uint8Array }[],

    get root() {
      return Frontier.empty.extend(this.entries.map(({ hash }) => hash)).frontier.root;
    },

    describe() {
      return {
        ...{
          name,
          kind,
          origin,
          frozen: this.frozen,
          restoredAt: this.restoredAt,
          logId: toBase64(sha256(keys.ecdsa.spki)),
        },
        ...{ ecdsaPublicKey: toBase64(keys.ecdsa.spki), mlDsaPublicKey: toBase64(keys.mlDsa.spki) },
        verifierKeys: checkpointVerifierKeys(keys),
      };
    },

    async publish(files: Files, timestamp: number) {
      const hashes = this.entries.map(({ hash }) => hash);
      const { frontier, tileHashes } = Frontier.empty.extend(hashes);
      const write = (level: TileId['level'], items: Uint8Array[]) => {
        for (let index = 0; index * 256 < items.length; index++) {
          const run = items.slice(index * 256, (index + 1) * 256);
          files.set(`log/${name}/${tilePath({ level, index, width: run.length })}`, concatBytes(...run));
        }
      };
      write(0, hashes);
      write(
        kind === 'events' ? 'entries' : 'data',
        this.entries.map(({ record }) => record),
      );
      for (const [level, run] of Map.groupBy(tileHashes, ({ level }) => level))
        write(
          level,
          run.map(({ hash }) => hash),
        );
      const { size, root } = frontier;
      files.set(
        `log/${name}/checkpoint`,
        utf8(await signCheckpoint({ origin, size, root, timestamp }, signers)),
      );
    },
  };
}
