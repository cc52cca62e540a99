import { readFile, rm } from 'node:fs/promises';
import { toBase64, toHex, toPem } from '@rootline/codec';
import { CaService, type Client, LogService, required } from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { importPublicKey } from '@rootline/hybrid';
import { type Logger, Loop } from '@rootline/platform';
import { checkpointVerifierKeys } from '@rootline/tlog';
import { type Certificate, readCertificates } from '@rootline/x509';
import type { DataDirectory } from './data-directory.ts';
import type { Endpoints } from './endpoints.ts';

export interface RootFacts {
  readonly file: string;
  /** SHA-256 of the DER certificate, in hexadecimal. */
  readonly fingerprint: string;
}

export type TrustSource = <Contract extends typeof CaService | typeof LogService>(
  contract: Contract,
) => Client<Contract>;

const toJson = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

/** Writes root.pem, roots.pem and trust.json, but never over another CA's. */
export async function publishTrust(directory: DataDirectory, clientOf: TrustSource): Promise<void> {
  const ca = clientOf(CaService);
  const log = clientOf(LogService);
  const roots = (await ca.listRoots({})).roots.map(({ hierarchy, certificate }) => ({
    hierarchy,
    fingerprint: toHex(sha256(certificate)),
    certificate: toPem('CERTIFICATE', certificate),
  }));
  const logs = (await log.listTrees({})).trees.map(
    ({ name, kind, frozen, restoredAt, origin, ecdsaPublicKey, mlDsaPublicKey }) => ({
      name,
      kind,
      frozen,
      restoredAt: restoredAt || undefined,
      origin,
      logId: toBase64(sha256(ecdsaPublicKey)),
      ecdsaPublicKey: toBase64(ecdsaPublicKey),
      mlDsaPublicKey: toBase64(mlDsaPublicKey),
      verifierKeys: checkpointVerifierKeys({
        origin,
        ecdsa: importPublicKey(ecdsaPublicKey),
        mlDsa: importPublicKey(mlDsaPublicKey),
      }),
    }),
  );

  const hybrid = required(
    roots.find(({ hierarchy }) => hierarchy === 'hybrid'),
    'hybrid root',
  );
  await directory.bindTo(hybrid.fingerprint);
  await directory.publish('root.pem', hybrid.certificate);
  await directory.publish('roots.pem', roots.map(({ certificate }) => certificate).join(''));
  await directory.publish('trust.json', toJson({ version: 1, roots, logs }));
}

/** Roots come and go while a server runs. */
export function keepTrustCurrent(
  directory: DataDirectory,
  clientOf: TrustSource,
  logger: Logger,
): AsyncDisposable {
  const loop = new Loop({
    name: 'publishing the roots',
    logger,
    intervalMs: 2000,
    step: () => publishTrust(directory, clientOf),
  });
  return { [Symbol.asyncDispose]: () => loop.stop() };
}

export async function readRoot(directory: DataDirectory): Promise<RootFacts> {
  const file = directory.file('root.pem');
  const [root] = readCertificates(await readFile(file)) as [Certificate];
  return { file, fingerprint: toHex(sha256(root.der)) };
}

/** Written last, and removed at shutdown: its presence means that the server is ready. */
export async function publishEndpoints(
  directory: DataDirectory,
  publicUrl: string,
  addresses: Pick<Endpoints, 'grpc' | 'kafka'> &
    Partial<Pick<Endpoints, 'ca' | 'signing' | 'signingGrpc' | 'enrollment'>>,
): Promise<{ urls: Endpoints } & AsyncDisposable> {
  const urls = {
    acme: `${publicUrl}/acme/directory`,
    ca: publicUrl,
    signing: publicUrl,
    signingGrpc: addresses.grpc,
    enrollment: publicUrl,
    log: `${publicUrl}/log/certificates/`,
    ...addresses,
  };
  await directory.publish('endpoints.json', toJson(urls));
  return { urls, [Symbol.asyncDispose]: () => rm(directory.file('endpoints.json'), { force: true }) };
}
