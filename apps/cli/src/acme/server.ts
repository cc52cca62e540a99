import { join, resolve } from 'node:path';
import { AcmeSession } from '@rootline/acme-client';
import { PkiError } from '@rootline/errors';
import type { Certificate } from '@rootline/x509';
import { misuse } from '../actions.ts';
import { dataDirectoryOf, loginFor } from '../connection/server.ts';
import { certificatesToPem, readCertificateFiles } from '../input/files.ts';
import { readEndpoints } from '../installation/endpoints.ts';
import { rootsFileOf } from '../login/stored.ts';
import type { AcmeFlags } from './flags.ts';
import type { KeptAccount } from './kept-account.ts';

/** Roots are kept as paths, so that a renewal follows their replacement. */
export type ServerAddress = Pick<KeptAccount, 'directory' | 'root' | 'chainRoots'>;

export const isSameServer = (a: string, b: string): boolean => URL.parse(a)?.origin === URL.parse(b)?.origin;

/** That of the data directory, or else the login's. ACME has accounts of its own, so no credential is lent. */
async function localServer({ dataDir, config }: AcmeFlags): Promise<ServerAddress | PkiError> {
  const login = await loginFor({ dataDir, config });
  if (login) return { directory: `${login.url}/acme/directory`, root: rootsFileOf(login) };
  const path = await dataDirectoryOf({ dataDir, config });
  const directory = (await readEndpoints(path))?.acme;
  if (directory !== undefined)
    return { directory, root: join(path, 'root.pem'), chainRoots: join(path, 'roots.pem') };
  return new PkiError(
    'UNAVAILABLE',
    `${path} has no readable endpoints.json; start the server with \`rootline serve\`, set ROOTLINE_DATA_DIR, or give --directory`,
  );
}

/** A flag beats the kept account, which beats the data directory. Neither lends its roots to another server. */
export async function locateServer(flags: AcmeFlags, kept: KeptAccount | undefined): Promise<ServerAddress> {
  const { directory, root } = flags;
  if (root === '-') throw misuse('--root is read again at each renewal; name a file');
  if (directory !== undefined && URL.parse(directory)?.protocol !== 'https:')
    throw misuse("--directory is not an https:// URL; give that of the server's ACME directory");
  const fits = (server: ServerAddress): boolean =>
    isSameServer(server.directory, directory ?? server.directory);

  const namesDataDir = (flags.dataDir ?? flags.config) !== undefined;
  let known: ServerAddress | undefined;
  if (kept && fits(kept) && !namesDataDir) known = kept;
  else if (namesDataDir || directory === undefined || root === undefined) {
    const local = await localServer(flags);
    if (local instanceof PkiError) {
      if (namesDataDir || directory === undefined) throw local;
    } else if (fits(local)) known = local;
    else if (namesDataDir)
      throw misuse('--directory and the data directory name different servers; give one');
  }
  return {
    directory: directory ?? (known as ServerAddress).directory,
    root: root === undefined ? known?.root : resolve(root),
    chainRoots: known?.chainRoots,
  };
}

export function assertAccountServer({ directory }: ServerAddress, kept: KeptAccount | undefined): void {
  if (kept?.url === undefined || isSameServer(directory, kept.directory)) return;
  throw new PkiError(
    'ACME_STATE_MISMATCH',
    `the kept account is one of ${kept.directory}; give another --state-dir, or move the kept certificates to this server with \`rootline acme register --replace\``,
  );
}

export async function openSession(
  { directory, root }: ServerAddress,
  signal?: AbortSignal,
): Promise<AcmeSession> {
  const roots = root === undefined ? undefined : certificatesToPem(await readCertificateFiles([root]));
  return new AcmeSession({ directoryUrl: directory, roots, signal });
}

export function readKnownRoots({ root, chainRoots }: ServerAddress): Promise<Certificate[]> {
  return readCertificateFiles([root, chainRoots].filter((file) => file !== undefined));
}
