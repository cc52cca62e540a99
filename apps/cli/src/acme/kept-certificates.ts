import { join } from 'node:path';
import { PkiError } from '@rootline/errors';
import type { Certificate } from '@rootline/x509';
import { z } from 'zod';
import { misuse } from '../actions.ts';
import { readCertificateFiles } from '../input/files.ts';
import { CHALLENGE } from './challenges.ts';
import { CURRENT, currentGeneration, keepGeneration } from './generations.ts';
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

export const currentFile = (label: string, name = ''): string => join(FOLDER, label, CURRENT, name);

export function parseLabel(text: string): string {
  if (LABEL.test(text)) return text;
  throw misuse('a label has letters, digits, "_", "." and "-", and starts with none of the last two');
}

/** Also those that are damaged, or were never completed. */
export async function keptLabels(state: State): Promise<string[]> {
  return (await state.list(FOLDER)).filter((name) => LABEL.test(name));
}

export async function findCertificate(state: State, label: string): Promise<KeptCertificate | undefined> {
  const generation = await currentGeneration(state, join(FOLDER, label));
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

export async function keepCertificate(
  state: State,
  label: string,
  record: RenewalRecord,
  files: Readonly<Record<string, string>>,
): Promise<KeptCertificate> {
  await keepGeneration(state, join(FOLDER, label), files, { [RECORD_FILE]: record });
  return readCertificate(state, label);
}
