import { type ClientOptions, fromDataDirectory, RootlineClient } from '@rootline/client';
import { isComposite } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { type Certificate, orderChain } from '@rootline/x509';
import { misuse } from '../actions.ts';
import { certificatesToPem, readCertificateFiles, readInput, readSecret } from '../input/files.ts';
import { encodeKeys, keyOf, readKeys } from '../key/key-file.ts';
import type { ServerFlags } from './flags.ts';
import { type Server, serverOf } from './server.ts';

type Caller = Pick<ClientOptions, 'apiKey' | 'token' | 'clientCertificate'>;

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

export async function clientOf(
  server: Server,
  flags: ServerFlags,
  patience: Pick<ClientOptions, 'timeoutMs' | 'retries'>,
): Promise<RootlineClient> {
  const caller = await callerOf(flags);
  const options = { ...caller, ...patience, roots: server.roots };
  // The administrator's key goes only to the server that wrote it.
  if ('dataDir' in server) return fromDataDirectory(server.dataDir, options);
  const { url, login } = server;
  if (caller.apiKey ?? caller.token ?? caller.clientCertificate)
    return new RootlineClient({ ...options, url });
  if (login)
    return new RootlineClient({
      ...options,
      url,
      apiKey: login.bearer,
      clientCertificate: login.clientCertificate,
    });
  throw misuse(
    `${flags.url === undefined ? "with --root, the login's server" : '--url'} needs a credential; add --api-key-file, --token-file, or --client-cert and --client-key, or use \`rootline login\``,
  );
}

export async function connect(flags: ServerFlags, timeoutMs?: number): Promise<RootlineClient> {
  return clientOf(await serverOf(flags), flags, { timeoutMs });
}
