import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { decodeText } from '@rootline/codec';
import { codeOf, type ErrorCode, PkiError } from '@rootline/errors';
import { RootlineClient } from './client.ts';
import type { ClientOptions } from './transport.ts';

/** A client of the server that runs in a data directory: its first administrator, unless `options` name another caller. */
export async function fromDataDirectory(
  path: string,
  options: Partial<ClientOptions> = {},
): Promise<RootlineClient> {
  const read = (name: string, code: ErrorCode, remedy: string): Promise<string> =>
    readFile(join(path, name)).then(decodeText, (cause: unknown) => {
      if (codeOf(cause) === 'ENOENT') throw new PkiError(code, `${path} has no ${name}; ${remedy}`);
      throw new PkiError(
        'CREDENTIAL_UNUSABLE',
        `${join(path, name)} cannot be read (${codeOf(cause) ?? ''})`,
      );
    });
  const start = 'start the server with `rootline serve`, or set ROOTLINE_DATA_DIR';
  const hasCaller = options.apiKey ?? options.token ?? options.clientCertificate;
  return new RootlineClient({
    ...options,
    ...(options.url === undefined
      ? urlsOf(await read('endpoints.json', 'UNAVAILABLE', start))
      : { url: options.url }),
    roots: options.roots ?? (await read('root.pem', 'UNAVAILABLE', start)),
    apiKey: hasCaller
      ? options.apiKey
      : await read('admin.key', 'CREDENTIAL_UNUSABLE', '`rootline serve` and `rootline init` write one'),
  });
}

function urlsOf(text: string): Pick<ClientOptions, 'url' | 'signingUrl' | 'enrollmentUrl' | 'acmeUrl'> {
  try {
    const { ca, signing, enrollment, acme } = JSON.parse(text) as { ca: string } & Partial<
      Record<string, string>
    >;
    return {
      url: new URL(ca).href,
      signingUrl: signing,
      enrollmentUrl: enrollment,
      acmeUrl: acme?.replace(/\/acme\/directory$/, ''),
    };
  } catch {
    throw new PkiError('UNAVAILABLE', 'endpoints.json is damaged; start the server again');
  }
}
