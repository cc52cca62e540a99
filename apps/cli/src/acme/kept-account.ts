// account.json names key files, which are written before a server hears of them, and are never removed.
import { type Account, AcmeError, type AcmeSession, findAccount } from '@rootline/acme-client';
import { toHex } from '@rootline/codec';
import { type PrivateKey, sha256 } from '@rootline/crypto';
import { hasKind, PkiError } from '@rootline/errors';
import { z } from 'zod';
import { encodeKeys } from '../key/key-file.ts';
import { readAccountKey } from './account-key.ts';
import type { State } from './state.ts';

const FILE = 'account.json';
const keyFile = z.string().regex(/^account-keys\/[\da-f]+\.pem$/);

const KEPT_ACCOUNT = z.object({
  directory: z.url(),
  /** The file of the roots for HTTPS, and the file of further roots that chains may lead to. */
  root: z.string().optional(),
  chainRoots: z.string().optional(),
  /** Absent until the server has answered the registration. */
  url: z.string().optional(),
  contact: z.array(z.string()),
  key: keyFile,
  /** Set while it is unknown whether the server has changed to this key. */
  nextKey: keyFile.optional(),
});

export type KeptAccount = z.infer<typeof KEPT_ACCOUNT>;

export interface OpenAccount extends Account {
  readonly key: PrivateKey;
  readonly kept: KeptAccount;
}

export function readKeptAccount(state: State): Promise<KeptAccount | undefined> {
  return state.readJson(FILE, KEPT_ACCOUNT);
}

export function keepAccount(state: State, account: KeptAccount): Promise<void> {
  return state.writeJson(FILE, account);
}

export function keepRetiredAccount(state: State, account: KeptAccount): Promise<void> {
  return state.writeJson(`retired-accounts/${Date.now()}.json`, account);
}

export function keyFileOf({ publicKey }: PrivateKey): string {
  return `account-keys/${toHex(sha256(publicKey.spki).subarray(0, 16))}.pem`;
}

export async function keepAccountKey(state: State, key: PrivateKey): Promise<string> {
  await state.write(keyFileOf(key), await encodeKeys([key]));
  return keyFileOf(key);
}

/** Whether the server heard the request and said no, so that it has certainly had no effect. */
export function isRefusal(error: unknown): boolean {
  return error instanceof AcmeError ? error.status < 500 : hasKind(error, 'denied');
}

/** Finishes a key change that was interrupted after the server had made it. */
export async function settleKeyChange(
  state: State,
  session: AcmeSession,
  kept: KeptAccount,
): Promise<KeptAccount> {
  if (kept.nextKey === undefined) return kept;
  const found = await findAccount(session, await readAccountKey(state.file(kept.nextKey))).catch(
    (error: unknown) => {
      if (!isRefusal(error)) throw error;
    },
  );
  // The note stays otherwise, since the request may still be on its way.
  if (!found || found.url !== kept.url) return kept;
  const settled = { ...kept, key: kept.nextKey, nextKey: undefined };
  await keepAccount(state, settled);
  return settled;
}

/** The caller holds the state's lock. */
export async function openAccount(state: State, session: AcmeSession): Promise<OpenAccount> {
  const stored = await readKeptAccount(state);
  if (stored?.url === undefined)
    throw new PkiError(
      'ACME_STATE_INVALID',
      `${state.path} holds no account; run \`rootline acme register\``,
    );
  const kept = await settleKeyChange(state, session, stored);
  return { url: stored.url, key: await readAccountKey(state.file(kept.key)), kept };
}
