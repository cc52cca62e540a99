// certificates/LABEL/current is a link to a numbered folder, so one rename replaces key and chain together.
import { readlink, rename, rm, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, PkiError } from '@rootline/errors';
import type { Certificate } from '@rootline/x509';
import { z } from 'zod';
import { misuse } from '../actions.ts';
import { readCertificateFiles } from '../input/files.ts';
import { CHALLENGE } from './challenges.ts';
import type { State } from './state.ts';

const FOLDER = 'certificates';
const RECORD_FILE = 'renewal.json';
const LABEL = /^\w[\w.-]{0,252}$/;

const RECORD = z.object({
  directory: z.url(),
  /** A new key of this kind for each certificate, or again the file that is kept beside the chain. */
  source: z.union([
    z.object({ type: z.string(), altType: z.string().optional(), bits: z.string().optional() }),
    z.enum(['key.pem', 'csr.pem']),
  ]),
  challenges: z.array(CHALLENGE).min(1),
  profile: z.string().optional(),
  preferredChain: z.string().optional(),
  revoked: z.boolean().optional(),
  /** Until the renewal hook has succeeded for this certificate. */
  awaitsHook: z.boolean().optional(),
});

export type RenewalRecord = z.infer<typeof RECORD>;

export interface KeptCertificate {
  readonly label: string;
  readonly record: RenewalRecord;
  readonly leaf: Certificate;
  readonly chainFile: string;
  /** Undefined if it was ordered with a CSR. */
  readonly keyFile: string | undefined;
}

export const currentFile = (label: string, name = ''): string => join(FOLDER, label, 'current', name);

export function parseLabel(text: string): string {
  if (LABEL.test(text)) return text;
  throw misuse('a label has letters, digits, "_", "." and "-", and starts with none of the last two');
}

/** Undefined until a first certificate is complete. */
function currentGeneration(state: State, label: string): Promise<string | undefined> {
  return readlink(state.file(currentFile(label))).catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw new PkiError(
      'ACME_STATE_INVALID',
      `${state.file(currentFile(label))} is not a readable link; copy the state again with its links, as \`cp -a\` does`,
    );
  });
}

/** Also those that are damaged, or were never completed. */
export async function keptLabels(state: State): Promise<string[]> {
  return (await state.list(FOLDER)).filter((name) => LABEL.test(name));
}

export async function findCertificate(state: State, label: string): Promise<KeptCertificate | undefined> {
  const generation = await currentGeneration(state, label);
  if (generation === undefined) return undefined;
  const recordFile = join(FOLDER, label, generation, RECORD_FILE);
  const record = await state.readJson(recordFile, RECORD);
  if (!record)
    throw new PkiError('ACME_STATE_INVALID', `${state.file(recordFile)} is missing; order it again`);
  const chainFile = state.file(currentFile(label, 'chain.pem'));
  const [leaf] = (await readCertificateFiles([chainFile])) as [Certificate];
  const keyFile = record.source === 'csr.pem' ? undefined : state.file(currentFile(label, 'key.pem'));
  return { label, record, leaf, chainFile, keyFile };
}

export async function readCertificate(state: State, label: string): Promise<KeptCertificate> {
  const kept = await findCertificate(state, parseLabel(label));
  if (kept) return kept;
  throw new PkiError(
    'CERTIFICATE_NOT_FOUND',
    `no certificate is kept as ${label}; see \`rootline acme list\``,
  );
}

export function updateRecord(
  state: State,
  { label, record }: KeptCertificate,
  change: Partial<RenewalRecord>,
): Promise<void> {
  return state.writeJson(currentFile(label, RECORD_FILE), { ...record, ...change });
}

/** Makes `files` the current ones. Those that they replace stay until the next time. */
export async function keepCertificate(
  state: State,
  label: string,
  record: RenewalRecord,
  files: Readonly<Record<string, string>>,
): Promise<KeptCertificate> {
  const folder = join(FOLDER, label);
  const previous = await currentGeneration(state, label);
  const generations = (await state.list(folder)).filter((name) => /^\d+$/.test(name));
  const next = String(Math.max(0, ...generations.map(Number)) + 1);
  for (const [name, content] of Object.entries(files)) await state.write(join(folder, next, name), content);
  await state.writeJson(join(folder, next, RECORD_FILE), record);

  const link = state.file(folder, 'current.tmp');
  await state.changing(currentFile(label), async () => {
    await rm(link, { force: true });
    await symlink(next, link);
    await rename(link, state.file(currentFile(label)));
  });
  for (const stale of generations.filter((name) => name !== previous))
    await state.changing(join(folder, stale), () => rm(state.file(folder, stale), { recursive: true }));
  return readCertificate(state, label);
}
