import { join } from 'node:path';
import { PkiError } from '@rootline/errors';
import type { Certificate } from '@rootline/x509';
import { z } from 'zod';
import { CURRENT, currentGeneration, keepGeneration } from '../../acme/generations.ts';
import type { State } from '../../acme/state.ts';
import { certificatesToPem, readCertificateFiles } from '../../input/files.ts';
import type { Obtained } from './way.ts';

export const CHAIN_FILE = join(CURRENT, 'chain.pem');
export const KEY_FILE = join(CURRENT, 'key.pem');
const IDENTITY_FILE = 'device.json';
const RECORD_FILE = 'renewal.json';

const IDENTITY = z.object({ way: z.string(), id: z.string().optional() });
const RECORD = z.object({ awaitsHook: z.boolean() });

export type Identity = z.infer<typeof IDENTITY>;

export const readIdentity = (state: State): Promise<Identity | undefined> =>
  state.readJson(IDENTITY_FILE, IDENTITY);

/** Once it has been given a certificate. Until then a mistaken flag can be put right in the same state. */
export function keepIdentity(state: State, identity: Identity): Promise<void> {
  return state.writeJson(IDENTITY_FILE, identity);
}

/** Another device's keys must not be replaced. */
export function assertIdentity(path: string, kept: Identity | undefined, { way, id }: Identity): void {
  if (!kept || (kept.way === way && (id === undefined || kept.id === id))) return;
  const describe = (one: Identity): string => [one.way, one.id].filter(Boolean).join(' ');
  const check = { tpm: 'check --tcti and --ek, or ', dice: 'check --above and --key-type, or ' }[way];
  throw new PkiError(
    'DEVICE_STATE_MISMATCH',
    `${path} belongs to the identity "${describe(kept)}", and this is "${describe({ way, id })}"; ${(kept.way === way && check) || ''}give another --state-dir`,
  );
}

export async function readLeaf(state: State): Promise<Certificate | undefined> {
  if ((await currentGeneration(state, '')) === undefined) return undefined;
  return (await readCertificateFiles([state.file(CHAIN_FILE)]))[0];
}

export function keepObtained(state: State, { chain, key }: Obtained, awaitsHook: boolean): Promise<void> {
  const files = { 'chain.pem': certificatesToPem(chain), ...(key && { 'key.pem': key }) };
  return keepGeneration(state, '', files, { [RECORD_FILE]: { awaitsHook } });
}

export async function awaitsHook(state: State): Promise<boolean> {
  return (await state.readJson(join(CURRENT, RECORD_FILE), RECORD))?.awaitsHook ?? false;
}

export const noteHookRan = (state: State): Promise<void> =>
  state.writeJson(join(CURRENT, RECORD_FILE), { awaitsHook: false });

export const isKept = async (state: State, folder: string, name: string): Promise<boolean> =>
  (await state.list(folder)).includes(name);
