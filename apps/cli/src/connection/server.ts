import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseServerUrl } from '@rootline/client/server-url';
import { DEFAULT_DATA_DIR } from '@rootline/platform/files';
import { misuse } from '../actions.ts';
import { certificatesToPem, readCertificateFiles } from '../input/files.ts';
import { type Login, readLogin } from '../login/stored.ts';
import type { ServerFlags } from './flags.ts';

export type Server = { readonly roots: string | undefined } & (
  | { readonly dataDir: string }
  | {
      readonly url: string;
      /** Present only if its credential may be sent: to its own URL, under its own roots. */
      readonly login: Login | undefined;
    }
);

/** A flag beats a variable, which beats the file. Only the file is worth loading every setting's schema for. */
export async function dataDirectoryOf({ dataDir, config }: ServerFlags): Promise<string> {
  const { env } = process;
  const given = dataDir ?? (env.ROOTLINE_DATA_DIR || undefined);
  if (given !== undefined || !(config ?? env.ROOTLINE_CONFIG)) return resolve(given ?? DEFAULT_DATA_DIR);
  return (await import('@rootline/platform/config')).loadConfig({ flags: { config }, env }).config.dataDir;
}

function isDataDirectoryGiven({ dataDir, config }: ServerFlags): boolean {
  const { ROOTLINE_DATA_DIR, ROOTLINE_CONFIG } = process.env;
  return (dataDir ?? config) !== undefined || Boolean(ROOTLINE_DATA_DIR || ROOTLINE_CONFIG);
}

export function namesDataDirectory(flags: ServerFlags): boolean {
  return isDataDirectoryGiven(flags) || existsSync(DEFAULT_DATA_DIR);
}

/** A command meant for a local server must not reach the login's, nor may an unpacked archive replace the login's trust. */
async function soleLogin(): Promise<Login | undefined> {
  const login = await readLogin();
  if (!login || !existsSync(DEFAULT_DATA_DIR)) return login;
  throw misuse(
    `there is both a login and a ${DEFAULT_DATA_DIR} here; choose with --data-dir ${DEFAULT_DATA_DIR} or with --url ${login.url}`,
  );
}

const normal = (url: string): string | undefined => URL.parse(url)?.href.replace(/\/+$/, '');

/** The login, if `--url` is its server, or if nothing names another. */
export async function loginFor(flags: ServerFlags): Promise<Login | undefined> {
  if (flags.url === undefined) return isDataDirectoryGiven(flags) ? undefined : soleLogin();
  // A damaged login must not stop a command that names its own server.
  const login = await readLogin().catch(() => undefined);
  return login && normal(flags.url) === login.url ? login : undefined;
}

export async function serverOf(flags: ServerFlags): Promise<Server> {
  if (flags.url !== undefined && (flags.dataDir ?? flags.config) !== undefined)
    throw misuse('--url and a data directory both name a server; give one');
  const roots =
    flags.root === undefined ? undefined : certificatesToPem(await readCertificateFiles([flags.root]));
  const login = await loginFor(flags);
  const url = flags.url ?? login?.url;
  if (url === undefined) return { dataDir: await dataDirectoryOf(flags), roots };
  return {
    url: parseServerUrl(url),
    roots: roots ?? login?.roots,
    login: roots === undefined ? login : undefined,
  };
}
