import { toPem } from '@rootline/codec';
import { assertStrongKey, type PrivateKey } from '@rootline/crypto';
import {
  acceptRequest,
  type CertificateRequest,
  createRequest,
  type GeneralName,
  parseRequest,
  readRequest,
} from '@rootline/x509';
import { pairKeys } from '../csr/create.ts';
import { readInput } from '../input/files.ts';
import { generateKeys } from '../key/generate.ts';
import { encodeKeys } from '../key/key-file.ts';
import { readPlainKeys } from './account-key.ts';
import type { RenewalRecord } from './kept-certificates.ts';

export interface Request {
  readonly csr: CertificateRequest;
  /** What to keep beside the chain, by file name. */
  readonly files: Readonly<Record<string, string>>;
}

async function requestWith(keys: readonly PrivateKey[], names: readonly GeneralName[]): Promise<Request> {
  const signers = pairKeys(keys);
  assertStrongKey(signers.signer.publicKey);
  // TLS servers take the first key of a file.
  const ordered = [signers.signer, signers.altSigner].flatMap(
    (signer) => keys.find((key) => key === signer) ?? [],
  );
  return {
    csr: parseRequest(await createRequest({ ...signers, names })),
    files: { 'key.pem': await encodeKeys(ordered) },
  };
}

/** `file` holds the key or CSR, if the source is one. */
export async function requestFrom(
  source: RenewalRecord['source'],
  file: string,
  names: readonly GeneralName[],
): Promise<Request> {
  if (typeof source === 'object') return requestWith(await generateKeys(source), names);
  if (source === 'key.pem')
    return readInput(file, async (bytes) => requestWith(await readPlainKeys(bytes), names));
  const csr = await readInput(file, (bytes) => acceptRequest(readRequest(bytes)));
  return { csr, files: { 'csr.pem': toPem('CERTIFICATE REQUEST', csr.der) } };
}
