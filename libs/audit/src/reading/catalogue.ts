// What a source says that it has. None of it is signed, so it can withhold a verdict but never accuse.
import { bytesEqual, decodeText } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import type { Trust } from '@rootline/tlog';
import { readCertificates } from '@rootline/x509';
import { z } from 'zod';
import { blaming } from '../misbehaviour.ts';
import type { LogSource } from '../sources/source.ts';

export const TREES_PATH = 'log/trees.json';
export const ROOTS_PATH = 'roots.pem';

const MAX_BYTES = 4 * 1024 * 1024;

const Listing = z.object({
  trees: z.array(z.object({ name: z.string(), kind: z.string(), origin: z.string(), frozen: z.boolean() })),
  exportedAt: z.string().optional(),
});

export interface Catalogue {
  /** A mirror or an export, which may lag behind the log. */
  readonly isCopy: boolean;
  readonly trees: z.infer<typeof Listing>['trees'];
}

export function trustOutdated(reason: string): PkiError {
  return new PkiError('AUDIT_TRUST_OUTDATED', `trust.json is out of date: ${reason}; get the current one`);
}

const unreadable = ({ location }: LogSource, path: string): PkiError =>
  new PkiError('UNAVAILABLE', `${location} serves something else as ${path}`);

export async function readCatalogue(source: LogSource): Promise<Catalogue> {
  const bytes = await source.read(TREES_PATH, MAX_BYTES);
  if (!bytes) return { isCopy: true, trees: [] };
  try {
    const { trees, exportedAt } = Listing.parse(JSON.parse(decodeText(bytes)));
    return { isCopy: exportedAt !== undefined, trees };
  } catch {
    throw unreadable(source, TREES_PATH);
  }
}

export function assertKnowsTrees(trust: Trust, { trees }: Catalogue): void {
  for (const { name, kind, origin, frozen } of trees) {
    const known = trust.trees.find(
      (tree) => tree.name === name && tree.kind === kind && tree.origin === origin,
    );
    if (!known) throw trustOutdated(`the log has a tree "${name.slice(0, 64)}" that it lacks`);
    if (frozen && !known.frozen) throw trustOutdated(`the tree ${name} has been frozen`);
  }
}

/** The log itself cannot tell a new root of the CA from a foreign one that it accepts. */
export async function assertKnowsRoots(trust: Trust, source: LogSource): Promise<void> {
  const bytes = await source.read(ROOTS_PATH, MAX_BYTES);
  if (!bytes) return;
  const roots = blaming(
    () => readCertificates(bytes),
    () => unreadable(source, ROOTS_PATH),
  );
  const unknown = roots.find(({ der }) => !trust.roots.some((root) => bytesEqual(root.der, der)));
  if (unknown) throw trustOutdated(`the CA has a root "${unknown.subject.text}" that it lacks`);
}
