// The master key in backups and restores.
import { fromHex } from '@rootline/codec';
import { codeOf, PkiError } from '@rootline/errors';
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

/** The generated key of that fingerprint, also if a rotation is replacing it. Undefined for an operator's own. */
export async function findGeneratedMasterKey(
  config: Config,
  logger: Logger,
  fingerprint: string,
): Promise<Uint8Array | undefined> {
  if (config.masterKeyFile !== undefined) return undefined;
  const files = new KeyFiles(config, logger);
  for (const file of files.generatedFilesFor(fingerprint)) {
    const secret = await readMasterKey(file);
    if (secret && fingerprintOf(secret) === fingerprint) return secret;
  }
  // Otherwise a scheduled job would succeed every night, with backups that nobody can restore.
  throw new PkiError(
    'MASTER_KEY_MISSING',
    `The master key in use is not in ${files.file}; give the server's data directory or, if you keep the key yourself, --without-master-key.`,
  );
}

/** What a backup says of its master key, in hexadecimal. */
export interface BackedUpKey {
  readonly fingerprint: string;
  readonly secret?: string | undefined;
}

export function assertMasterKeyIntact({ fingerprint, secret }: BackedUpKey): void {
  if (secret === undefined || (secret.length === 64 && fingerprintOf(fromHex(secret)) === fingerprint))
    return;
  throw new PkiError(
    'BACKUP_INVALID',
    "the backup's master key is not the one that it names; use another backup",
  );
}

/**
 * Refuses unless the backup's key is in place, or can be put there. The result does that. Call it once all of
 * the backup has been read, so that a damaged one leaves no key in the way of the next.
 */
export async function planMasterKey(
  config: Config,
  logger: Logger,
  { fingerprint, secret }: BackedUpKey,
): Promise<() => Promise<void>> {
  const files = new KeyFiles(config, logger);
  const isGenerated = config.masterKeyFile === undefined;
  if (secret !== undefined && isGenerated && !(await readMasterKey(files.file)))
    return () => writeDurably(files.file, `${secret}\n`, { mode: 0o600, keepExisting: true });

  await files.find(fingerprint).catch((error: unknown) => {
    if (secret === undefined || !['MASTER_KEY_WRONG', 'MASTER_KEY_MISSING'].includes(codeOf(error) ?? ''))
      throw error;
    throw new PkiError(
      'MASTER_KEY_WRONG',
      isGenerated
        ? `The backup holds its master key, but another is in ${files.file}; move that file away, and keep it.`
        : 'The backup holds its master key, and ROOTLINE_MASTER_KEY_FILE does not; restore without that setting, which writes master.key to the data directory.',
    );
  });
  return () => Promise.resolve();
}
