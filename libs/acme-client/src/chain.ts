import { bytesEqual } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import {
  assertIssuedBy,
  type Certificate,
  type CertificateRequest,
  type GeneralName,
  looksIssuedBy,
  readCertificates,
  requestedNames,
} from '@rootline/x509';

export interface CheckedChain {
  readonly chain: readonly [Certificate, ...Certificate[]];
  /** Whether one of the known roots signed its last certificate. If not, that signature is unchecked. */
  readonly isAnchored: boolean;
}

const MAX_CHAIN_LENGTH = 10;
const NO_KEY = new Uint8Array();

const flaw = (text: string): PkiError => new PkiError('ACME_CHAIN_INVALID', text);
const nameSet = (names: readonly GeneralName[]): Set<string> =>
  new Set(names.map(({ type, value }) => `${type}:${value.toLowerCase()}`));

function assertAnswers(leaf: Certificate, request: CertificateRequest): void {
  if (!bytesEqual(leaf.altPublicKey?.spki ?? NO_KEY, request.altPublicKey?.spki ?? NO_KEY))
    throw flaw('its alternative key is missing or not the requested one');
  const [ordered, certified] = [nameSet(requestedNames(request)), nameSet(leaf.names)];
  const [missing] = ordered.difference(certified);
  if (missing) throw flaw(`it lacks the name ${missing}`);
  const [extra] = [...certified.difference(ordered), ...leaf.unsupportedNames];
  if (extra) throw flaw(`it has the name ${extra}, which was not ordered`);
}

/** A server's HTTPS and its certificates may have different roots, so an unknown one is no fault. */
function checkLinks([leaf, ...issuers]: CheckedChain['chain'], roots: readonly Certificate[]): boolean {
  let top = leaf;
  for (const issuer of issuers) {
    assertIssuedBy(top, issuer);
    top = issuer;
  }
  const root = roots.find((candidate) => looksIssuedBy(top, candidate));
  if (root) assertIssuedBy(top, root);
  return root !== undefined;
}

/** Reads a download, and accepts it only as a chain for the key `spki`, whatever names it has. */
export function checkChainOfKey(
  download: Uint8Array,
  spki: Uint8Array,
  roots: readonly Certificate[],
  now: Date,
  assertLeaf?: (leaf: Certificate) => void,
): CheckedChain {
  try {
    const chain = readCertificates(download) as [Certificate, ...Certificate[]];
    if (chain.length > MAX_CHAIN_LENGTH)
      throw flaw(`it exceeds the limit of ${MAX_CHAIN_LENGTH} certificates`);
    const [leaf] = chain;
    if (!bytesEqual(leaf.publicKey.spki, spki)) throw flaw('it certifies another key');
    assertLeaf?.(leaf);
    if (leaf.isCa) throw flaw('it starts with the certificate of a CA');
    if (leaf.notAfter < now) throw flaw('it has expired');
    return { chain, isAnchored: checkLinks(chain, roots) };
  } catch (error) {
    throw error instanceof PkiError ? flaw(`the server's chain is refused: ${error.message}`) : error;
  }
}

/** Reads a download (RFC 8555 §9.1), and accepts it only as the answer to `request`. */
export function checkChain(
  download: Uint8Array,
  request: CertificateRequest,
  roots: readonly Certificate[],
  now: Date,
): CheckedChain {
  return checkChainOfKey(download, request.spki, roots, now, (leaf) => assertAnswers(leaf, request));
}

/** Whether the chain leads to a root of that common name. */
export function endsAt({ chain }: CheckedChain, commonName: string): boolean {
  return chain.at(-1)?.issuer.commonNames.includes(commonName) ?? false;
}
