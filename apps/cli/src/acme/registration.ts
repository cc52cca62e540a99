import type { ExternalKey, Registration } from '@rootline/acme-client';
import { PkiError } from '@rootline/errors';
import { misuse } from '../actions.ts';
import { readSecret } from '../input/files.ts';
import { type KeyWish, readKeyWish } from './account-key.ts';
import type { RegistrationFlags } from './flags.ts';

export interface AccountWishes extends Registration {
  readonly key: KeyWish;
}

/** Either alphabet, padded or not. Node's decoder would skip whatever else is there. */
export function decodeSecret(text: string): Uint8Array {
  const digits = text.trim().replace(/={1,2}$/, '');
  if (/^[\w+/-]+$/.test(digits) && digits.length % 4 !== 1) return Buffer.from(digits, 'base64');
  throw new PkiError(
    'SECRET_FILE_INVALID',
    'the external account secret is not base64url or base64; copy it again',
  );
}

function takeVariable(name: string): string {
  const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
  // The name is not repeated, in case it is the secret itself.
  if (!value)
    throw misuse("--eab-secret-env names no variable that is set; give the variable's name, without $");
  // Hooks inherit the environment.
  Reflect.deleteProperty(process.env, name);
  return value;
}

async function readExternalKey({
  eabId,
  eabSecretFile,
  eabSecretEnv,
}: RegistrationFlags): Promise<ExternalKey | undefined> {
  if ((eabId ?? eabSecretFile ?? eabSecretEnv) === undefined) return undefined;
  const id = eabId?.trim();
  if (id && eabSecretFile !== undefined && eabSecretEnv === undefined)
    return { id, secret: decodeSecret(await readSecret('--eab-secret-file', eabSecretFile)) };
  if (id && eabSecretEnv !== undefined && eabSecretFile === undefined)
    return { id, secret: decodeSecret(takeVariable(eabSecretEnv)) };
  throw misuse('an external account key needs --eab-id, and one of --eab-secret-file and --eab-secret-env');
}

function parseContact(text: string): string {
  const contact = text.trim();
  if (/^[a-z][a-z\d+.-]*:\S+$/i.test(contact)) return contact;
  if (/^[^\s@,]+@[^\s@,]+$/.test(contact)) return `mailto:${contact}`;
  throw misuse('--contact is not one email address or URL; repeat the flag for several');
}

export async function readAccountWishes(flags: RegistrationFlags): Promise<AccountWishes> {
  return {
    contact: flags.contact?.map(parseContact),
    agreesToTerms: flags.agreeTerms,
    externalKey: await readExternalKey(flags),
    key: await readKeyWish(flags),
  };
}
