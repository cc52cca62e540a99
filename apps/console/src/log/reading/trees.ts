import { assertKnowsTrees, MAX_CHECKPOINT_BYTES, missing, readCatalogue } from '@rootline/audit/reading';
import { decodeText } from '@rootline/codec';
import { messageOf } from '@rootline/errors';
import { parseCheckpoint, type Trust } from '@rootline/tlog';
import { type CurrentTree, openCurrentTree } from './current-tree.ts';
import { type EntryReader, unverifiedEntries, verifiedEntries } from './entries.ts';
import { server } from './source.ts';

export interface ListedTree {
  readonly name: string;
  readonly kind: string;
  readonly frozen: boolean;
}

export interface OpenTree extends ListedTree {
  readonly origin: string;
  readonly size: number;
  readonly root: Uint8Array;
  readonly read: EntryReader;
  /** Absent without a trust.json. */
  readonly verified?: CurrentTree;
}

/** How trust.json falls short of the server's list of trees, if it does. */
export async function findOutdated(trust: Trust): Promise<string | undefined> {
  const catalogue = await readCatalogue(server);
  try {
    assertKnowsTrees(trust, catalogue);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** With a trust.json, nothing falls back to the server's word. */
export async function openTree(listed: ListedTree, trust: Trust | undefined): Promise<OpenTree> {
  if (trust) {
    const trusted = trust.trees.find(({ name }) => name === listed.name);
    if (!trusted) throw new Error('trust.json has no such tree');
    const verified = await openCurrentTree(trusted);
    const { origin, size, root } = verified.tree.head;
    return { ...listed, origin, size, root, verified, read: verifiedEntries(verified.tree) };
  }
  const prefix = `log/${encodeURIComponent(listed.name)}`;
  const checkpoint = await server.read(`${prefix}/checkpoint`, MAX_CHECKPOINT_BYTES);
  if (!checkpoint) throw missing(server, `${prefix}/checkpoint`);
  const { origin, size, root } = parseCheckpoint(decodeText(checkpoint));
  return { ...listed, origin, size, root, read: unverifiedEntries(prefix, listed.kind, size) };
}
