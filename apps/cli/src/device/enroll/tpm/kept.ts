// The folder tpm/ of the state: keys as the TPM has wrapped them, and their further certificates.
import { defaultRenewalTime } from '@rootline/acme-client';
import { bytesEqual } from '@rootline/codec';
import type { PublicKey } from '@rootline/crypto';
import type { Certificate } from '@rootline/x509';
import type { State } from '../../../acme/state.ts';
import { certificatesToPem, readCertificateFiles, readInput } from '../../../input/files.ts';
import { printMessage } from '../../../output.ts';
import { isKept } from '../kept.ts';
import { encodeKeyBlob, type KeyBlob, readKeyBlob } from './key-file.ts';
import type { Template } from './templates.ts';
import type { Tpm, TpmKey } from './tpm.ts';
import { RC_INTEGRITY, TpmError } from './wire.ts';

const FOLDER = 'tpm';

export interface KeptKey extends TpmKey {
  readonly blob: KeyBlob;
}

/** Undefined if none is kept, or if this TPM cannot use it, as after it was cleared. */
export async function loadKept(state: State, tpm: Tpm, name: string): Promise<KeptKey | undefined> {
  if (!(await isKept(state, FOLDER, `${name}.key`))) return undefined;
  const blob = await readInput(state.file(FOLDER, `${name}.key`), readKeyBlob);
  try {
    return { ...(await tpm.load(blob)), blob };
  } catch (error) {
    if (error instanceof TpmError && error.reason === RC_INTEGRITY) return undefined;
    throw error;
  }
}

export async function loadOrCreate(
  state: State,
  tpm: Tpm,
  name: string,
  template: Template,
): Promise<KeptKey> {
  const kept = await loadKept(state, tpm, name);
  if (kept) return kept;
  if (await isKept(state, FOLDER, `${name}.key`))
    printMessage(
      `The TPM cannot use ${state.file(FOLDER, `${name}.key`)} any more, so a new key replaces it.`,
    );
  const blob = await tpm.create(template);
  await state.write(`${FOLDER}/${name}.key`, encodeKeyBlob(blob));
  return { ...(await tpm.load(blob)), blob };
}

/** Undefined if it is missing, due, or not for `key`. */
export async function currentChain(
  state: State,
  purpose: string,
  key?: PublicKey,
): Promise<Certificate[] | undefined> {
  if (!(await isKept(state, FOLDER, `${purpose}.pem`))) return undefined;
  const chain = await readCertificateFiles([state.file(FOLDER, `${purpose}.pem`)]);
  const leaf = chain[0] as Certificate;
  const holds = (!key || bytesEqual(leaf.publicKey.spki, key.spki)) && defaultRenewalTime(leaf) > new Date();
  return holds ? chain : undefined;
}

export function keepChain(state: State, purpose: string, chain: readonly Certificate[]): Promise<void> {
  return state.write(`${FOLDER}/${purpose}.pem`, certificatesToPem(chain));
}
