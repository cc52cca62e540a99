import { resolve } from 'node:path';
import { type ClientOptions, fromDataDirectory, RootlineClient } from '@rootline/client';
import { isComposite } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { DEFAULT_DATA_DIR } from '@rootline/platform/files';
import { type Certificate, orderChain } from '@rootline/x509';
import { misuse } from '../actions.ts';
import { certificatesToPem, readCertificateFiles, readInput, readSecret } from '../input/files.ts';
import { encodeKeys, keyOf, readKeys } from '../key/key-file.ts';
import type { ServerFlags } from './flags.ts';

type Caller = Pick<ClientOptions, 'apiKey' | 'token' | 'clientCertificate'>;

/** A flag beats a variable, which beats the file. Only the file is worth loading every setting's schema for. */
export async function dataDirectoryOf({ dataDir, config }: ServerFlags): Promise<string> {
  const { env } = process;
  const given = dataDir ?? (env.ROOTLINE_DATA_DIR || undefined);
  if (given !== undefined || !(config ?? env.ROOTLINE_CONFIG)) return resolve(given ?? DEFAULT_DATA_DIR);
  return (await import('@rootline/platform/config')).loadConfig({ flags: { config }, env }).config.dataDir;
}

async function readClientCertificate(
  certificateFile: string,
  keyFile: string,
): Promise<Caller['clientCertificate']> {
  const chain = orderChain(await readCertificateFiles([certificateFile]));
  const key = await readInput(keyFile, async (bytes) =>
    keyOf(
      (chain[0] as Certificate).publicKey,
      await readKeys(bytes, undefined, 'give a decrypted copy'),
      'the client certificate',
    ),
  );
  if (isComposite(key.publicKey.algorithm))
    throw new PkiError(
      'CREDENTIAL_UNUSABLE',
      'TLS cannot use a composite key; choose another client certificate',
    );
  return { certificate: certificatesToPem(chain), key: await encodeKeys([key]) };
}

export async function callerOf({
  apiKeyFile,
  tokenFile,
  clientCert,
  clientKey,
}: ServerFlags): Promise<Caller> {
  if (apiKeyFile !== undefined && tokenFile !== undefined)
    throw misuse('--api-key-file and --token-file exclude each other; give one');
  if ((clientCert === undefined) !== (clientKey === undefined))
    throw misuse('--client-cert and --client-key belong together; give both');
  const token = tokenFile === undefined ? undefined : await readSecret('--token-file', tokenFile);
  return {
    apiKey: apiKeyFile === undefined ? undefined : await readSecret('--api-key-file', apiKeyFile),
    token: token === undefined ? undefined : () => token,
    clientCertificate:
      clientCert === undefined || clientKey === undefined
        ? undefined
        : await readClientCertificate(clientCert, clientKey),
  };
}

export async function connect(flags: ServerFlags, timeoutMs?: number): Promise<RootlineClient> {
  const { url, root } = flags;
  if (url !== undefined && (flags.dataDir ?? flags.config) !== undefined)
    throw misuse('--url and a data directory both name a server; give one');
  const caller = await callerOf(flags);
  const roots = root === undefined ? undefined : certificatesToPem(await readCertificateFiles([root]));
  const options = { ...caller, roots, timeoutMs };
  if (url === undefined) return fromDataDirectory(await dataDirectoryOf(flags), options);
  // The administrator's key goes only to the server that wrote it.
  if (!(caller.apiKey ?? caller.token ?? caller.clientCertificate))
    throw misuse(
      '--url needs a credential; add --api-key-file, --token-file, or --client-cert and --client-key',
    );
  return new RootlineClient({ ...options, url });
}
