import { mkdir, unlink } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { decodeText, toHex, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { codeOf, PkiError } from '@rootline/errors';
import { describeFileError, readIfPresent, writeDurably } from '@rootline/platform/files';

/** One file, so that a credential can never be paired with another login's server. */
export interface Login {
  /** Without a trailing slash. */
  readonly url: string;
  /** PEM. */
  readonly roots: string;
  /** An API key or a token, which are sent alike. */
  readonly bearer?: string | undefined;
  readonly clientCertificate?: { readonly certificate: string; readonly key: string } | undefined;
  /** The text of a trust.json. */
  readonly trust?: string | undefined;
}

/** The XDG specification has a relative path ignored. */
function directory(): string {
  const { XDG_CONFIG_HOME: home = '' } = process.env;
  return join(isAbsolute(home) ? home : join(homedir(), '.config'), 'rootline');
}

export const loginFile = (): string => join(directory(), 'login.json');

/** A copy for whatever takes a path. It outlasts the login, since an ACME account may name it. */
export function rootsFileOf({ roots }: Login): string {
  return join(directory(), `roots-${toHex(sha256(utf8(roots))).slice(0, 16)}.pem`);
}

function parseLogin(bytes: Uint8Array): Login | undefined {
  try {
    const login = JSON.parse(decodeText(bytes)) as Login;
    const { url, roots, bearer = '', trust = '', clientCertificate: client } = login;
    const texts = [url, roots, bearer, trust, ...(client ? [client.certificate, client.key] : [])];
    return texts.every((text) => typeof text === 'string') && roots !== '' && URL.canParse(url)
      ? login
      : undefined;
  } catch {
    return undefined;
  }
}

export async function readLogin(): Promise<Login | undefined> {
  const unusable = (why: string): never => {
    throw new PkiError(
      'CREDENTIAL_UNUSABLE',
      `${loginFile()} ${why}; run \`rootline login\` again, or \`rootline logout\``,
    );
  };
  const bytes = await readIfPresent(loginFile()).catch((error: unknown) =>
    // As for a service's account whose home is /dev/null.
    codeOf(error) === 'ENOTDIR' ? undefined : unusable(`cannot be read (${describeFileError(error)})`),
  );
  return bytes && (parseLogin(bytes) ?? unusable('is damaged'));
}

function unwritable(error: unknown): PkiError {
  return new PkiError(
    'FILE_UNWRITABLE',
    `cannot change ${loginFile()} (${describeFileError(error)}); let this user write there, or set XDG_CONFIG_HOME`,
  );
}

export async function storeLogin(login: Login): Promise<void> {
  try {
    await mkdir(dirname(loginFile()), { recursive: true, mode: 0o700 });
    await writeDurably(rootsFileOf(login), login.roots, { mode: 0o600 });
    await writeDurably(loginFile(), `${JSON.stringify(login, null, 2)}\n`, { mode: 0o600 });
  } catch (error) {
    throw unwritable(error);
  }
}

/** Says whether there was one. */
export async function removeLogin(): Promise<boolean> {
  try {
    await unlink(loginFile());
    return true;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return false;
    throw unwritable(error);
  }
}
