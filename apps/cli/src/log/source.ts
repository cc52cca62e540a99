import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { getCACertificates } from 'node:tls';
import { fileURLToPath } from 'node:url';
import { directorySource, HttpSource, type LogSource } from '@rootline/audit';
import { toPem } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import type { Trust } from '@rootline/tlog';
import { misuse } from '../actions.ts';
import { callerOf } from '../connection/connect.ts';
import { dataDirectoryOf, loginFor } from '../connection/server.ts';
import { readCertificateFiles, readSecret } from '../input/files.ts';
import { readEndpoints } from '../installation/endpoints.ts';
import type { ReaderFlags } from './flags.ts';

const TREE_PREFIX = /\/log\/(certificates|events)(-\d+)?(\/checkpoint)?\/*$/;

/** From the base itself, or from any tree's prefix. */
export function baseOf(url: string): string {
  return url.replace(TREE_PREFIX.test(url) ? TREE_PREFIX : /(?<=\/\/.+)\/log\/*$/, '');
}

/** The administrator's key goes only to the server that wrote it. */
async function localServer(flags: ReaderFlags): Promise<{ url: string; apiKey: string | undefined }> {
  const directory = await dataDirectoryOf(flags);
  const url = URL.parse((await readEndpoints(directory))?.log ?? '')?.href;
  if (url === undefined)
    throw new PkiError(
      'UNAVAILABLE',
      `no server runs in ${directory}; start it with \`rootline serve\`, or give --url`,
    );
  return { url, apiKey: await readSecret('--data-dir', join(directory, 'admin.key')).catch(() => undefined) };
}

function directoryOf(text: string): string {
  const path = URL.parse(text)?.protocol === 'file:' ? fileURLToPath(text) : text;
  // It is not quoted, since a URL may hold a password.
  if (!existsSync(path))
    throw misuse('--url is neither an https:// or http:// URL, nor a directory that exists');
  return resolve(path).replace(TREE_PREFIX, '');
}

export async function openSource(
  flags: ReaderFlags,
  trust: Trust,
  signal?: AbortSignal,
): Promise<LogSource & Disposable> {
  const login = await loginFor({ ...flags, url: flags.url && baseOf(flags.url) });
  const named = flags.url ?? login?.url;
  const { url, apiKey: adminKey } =
    named === undefined ? await localServer(flags) : { url: named, apiKey: undefined };
  if (!/^https?:\/\//i.test(url))
    return { ...directorySource(directoryOf(url)), [Symbol.dispose]: () => undefined };

  const { apiKey, token, clientCertificate } = await callerOf(flags);
  const bearer = (apiKey ?? (await token?.()) ?? (clientCertificate ? undefined : adminKey))?.trim();
  // The login's credential is sent under the login's roots alone, whatever trust.json adds.
  if (login && flags.root === undefined) {
    const caller = (bearer ?? clientCertificate) ? { bearer, clientCertificate } : login;
    return new HttpSource(login.url, {
      roots: [login.roots],
      bearer: caller.bearer,
      clientCertificate: caller.clientCertificate,
      signal,
    });
  }
  const own = [...trust.roots, ...(await readCertificateFiles(flags.root === undefined ? [] : [flags.root]))];
  // A CDN has a public certificate. What is read is signed, so only a credential has anything to lose.
  const others = (bearer ?? clientCertificate ?? flags.root) ? [] : getCACertificates();
  const roots = [...own.map(({ der }) => toPem('CERTIFICATE', der)), ...others];
  return new HttpSource(baseOf(url), { roots, bearer, clientCertificate, signal });
}
