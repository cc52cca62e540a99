import { randomBytes } from 'node:crypto';
import { lstat, rename, rm, writeFile } from 'node:fs/promises';
import type { RootlineClient } from '@rootline/client';
import { unwritable } from '@rootline/platform/files';
import type { OutputFlags } from '../actions.ts';
import { MAX_PAGE } from '../cert/list.ts';
import { count, printable, printResult, printStream } from '../output.ts';
import { showProgress } from '../progress.ts';
import { Cbom } from './cbom.ts';

/** A failure leaves the earlier file whole. A link or a device is written through, and not replaced. */
export async function replaceFile(file: string, chunks: AsyncIterable<string>): Promise<void> {
  const isSpecial = (await lstat(file).catch(() => undefined))?.isFile() === false;
  const temporary = `${file}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    await writeFile(isSpecial ? file : temporary, chunks);
    if (!isSpecial) await rename(temporary, file);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    throw error instanceof Error && 'syscall' in error ? unwritable(file, error) : error;
  }
}

export async function exportCbom(client: RootlineClient, file: string, { json }: OutputFlags): Promise<void> {
  const cbom = new Cbom(async () => (await client.listIssuers()).items);
  const chunks = cbom.write(client.certificates({ status: 'valid', limit: MAX_PAGE }), new Date());
  if (file === '-') return printStream(chunks);
  const progress = showProgress(() => `Wrote ${count(cbom.certificates, 'certificate')}`);
  await replaceFile(file, chunks).finally(() => progress[Symbol.dispose]());
  const { certificates } = cbom;
  printResult(
    json,
    { file, certificates },
    printable(`Wrote ${count(certificates, 'certificate')} to ${file}.`),
  );
}
