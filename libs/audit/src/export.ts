import { mkdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { toPem } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { writeDurably, writing } from '@rootline/platform/files';
import { audit, type Report } from './audit.ts';
import { AuditState } from './memory/state.ts';
import { Misbehaviour } from './misbehaviour.ts';
import type { AuditOptions } from './options.ts';
import { ROOTS_PATH, TREES_PATH } from './reading/catalogue.ts';
import { type Head, readHeadIfPresent } from './reading/heads.ts';
import { directorySource } from './sources/directory.ts';

export interface ExportOptions extends Omit<AuditOptions, 'state' | 'given' | 'keep'> {
  /** Writes every file again. */
  readonly isFull?: boolean | undefined;
}

const FULL_TILE = /\/tile\/.*\/\d{3}$/;

/**
 * Audits the source, and writes each file once it is verified. The checkpoints come last and only if all is
 * sound, so that the directory can be served meanwhile.
 */
export async function exportLog(directory: string, options: ExportOptions): Promise<Report> {
  const { trust } = options;
  const write = (path: string, content: string | Uint8Array): Promise<void> => {
    const file = join(directory, path);
    return writing(file, async () => {
      await mkdir(dirname(file), { recursive: true });
      await writeDurably(file, content, { mode: 0o644 });
      // Readers fall back to the full tile.
      if (FULL_TILE.test(path)) await rm(`${file}.p`, { recursive: true, force: true });
    });
  };
  await writing(directory, () => mkdir(directory, { recursive: true }));
  using state = await AuditState.open(join(directory, '.export-state'));
  if (options.isFull) state.readAgain();
  const report = await audit({
    ...options,
    state,
    given: await publishedHeads(directory, options),
    keep: write,
  });

  const trees = trust.trees.map(({ name, kind, origin, frozen }) => ({ name, kind, origin, frozen }));
  await write(ROOTS_PATH, trust.roots.map(({ der }) => toPem('CERTIFICATE', der)).join(''));
  await write(TREES_PATH, JSON.stringify({ trees, exportedAt: new Date() }));
  for (const { head, cosigned } of report.trees) {
    await write(`log/${head.tree.name}/checkpoint`, head.checkpoint);
    if (cosigned) await write(`log/${head.tree.name}/witnessed-checkpoint`, cosigned.checkpoint);
  }
  return report;
}

async function publishedHeads(directory: string, { trust }: ExportOptions): Promise<Head[]> {
  const source = directorySource(directory);
  try {
    const heads = await Promise.all(trust.trees.map((tree) => readHeadIfPresent(source, tree, 'checkpoint')));
    return heads.filter((head) => head !== undefined);
  } catch (error) {
    if (!(error instanceof Misbehaviour)) throw error;
    throw new PkiError(
      'AUDIT_STATE_INVALID',
      `${directory} is damaged, or holds another log: ${error.message}`,
    );
  }
}
