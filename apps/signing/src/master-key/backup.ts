// The master key in backups and restores.
import { toHex } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { type Config, type Logger, writeDurably } from '@rootline/platform';
import type { Queryable } from '@rootline/store';
import { readMasterKey } from './file.ts';
import { fingerprintOf, KeyFiles } from './key-files.ts';
import { NEWEST } from './master-key.ts';

export async function masterKeyFingerprintIn(snapshot: Queryable): Promise<string> {
  const [newest] = await snapshot.query<{ fingerprint: string }>(NEWEST);
  if (!newest) throw new PkiError('NOT_INITIALIZED', 'The database holds no keys; name the right one.');
  return newest.fingerprint;
}

/** The generated key of that fingerprint, also if a rotation is replacing it. An operator's own is never read. */
export async function findGeneratedMasterKey(
  config: Config,
  logger: Logger,
  fingerprint: string,
): Promise<Uint8Array | undefined> {
  for (const file of new KeyFiles(config, logger).generatedFilesFor(fingerprint)) {
    const secret = await readMasterKey(file);
    if (secret && fingerprintOf(secret) === fingerprint) return secret;
  }
  return undefined;
}

/** Puts a backup's key where none is yet, and refuses unless the key of that fingerprint is then in place. */
export async function restoreMasterKey(
  config: Config,
  logger: Logger,
  fingerprint: string,
  secret: Uint8Array | undefined,
): Promise<void> {
  const files = new KeyFiles(config, logger);
  if (secret && config.masterKeyFile === undefined)
    await writeDurably(files.file, `${toHex(secret)}\n`, { mode: 0o600, keepExisting: true });
  await files.find(fingerprint);
}
