import { bytesEqual } from '@rootline/codec';
import {
  assertStrongKey,
  isPostQuantum,
  type KeyAlgorithm,
  type PublicKey,
  verifyFixedWidth,
} from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { diceId } from '../key-types.ts';
import { type DiceCertificate, type DiceChain, invalidChain, isSameParty } from './chain.ts';
import { assertProfiles } from './open-dice.ts';
import { assertPolicy, type DicePolicy, type Layer } from './policy.ts';

export interface DiceQuery {
  /** The registered root. With its `key`, the chain need not hold it. An `id` is in hexadecimal. */
  readonly root: { readonly id: string } | { readonly key: PublicKey };
  readonly policy?: DicePolicy | undefined;
  /** What the last certificate must carry. Without this or a fresh signature, a chain may be an old copy. */
  readonly challenge?: Uint8Array | undefined;
}

export interface VerifiedDiceChain {
  readonly rootId: string;
  readonly rootKey: PublicKey;
  readonly layers: readonly Layer[];
  readonly leaf: DiceCertificate;
  /** Among all its keys, the root's and the leaf's included. */
  readonly weakestAlgorithm: KeyAlgorithm;
  readonly postQuantum: boolean;
}

// From the weakest. Any classical key is below any post-quantum one.
const STRENGTH: Record<KeyAlgorithm, number> = {
  ...{ rsa: 0, ed25519: 1, 'ecdsa-p256': 1, 'ecdsa-p384': 2, 'ecdsa-p521': 3 },
  ...{
    'ml-dsa-44': 4,
    'mldsa44-ecdsa-p256': 5,
    'ml-dsa-65': 6,
    'mldsa65-ecdsa-p256': 7,
    'mldsa65-ecdsa-p384': 8,
  },
  ...{ 'ml-dsa-87': 9, 'mldsa87-ecdsa-p384': 10 },
};

const isSameKey = (one: PublicKey, other: PublicKey): boolean => bytesEqual(one.spki, other.spki);

/** Names decide nothing here: the ID is computed from the key, and a root may name any issuer. */
function rootKeyOf({ rootKey, certificates: [first] }: DiceChain, root: DiceQuery['root']): PublicKey {
  const own = rootKey ?? (first?.isSignedBy(first.publicKey) ? first.publicKey : undefined);
  const key = own ?? ('key' in root ? root.key : undefined);
  if (!key)
    throw new PkiError(
      'DICE_ROOT_UNKNOWN',
      "the chain begins with neither a bare key nor a self-signed certificate; give the root's key",
    );
  if ('key' in root ? isSameKey(key, root.key) : diceId(key) === root.id.toLowerCase()) return key;
  throw new PkiError('DICE_ROOT_UNKNOWN', `the chain's root is ${diceId(key)}, not the expected one`);
}

function flawOfLink(
  certificate: DiceCertificate,
  above: readonly DiceCertificate[],
  rootKey: PublicKey,
): string | undefined {
  const issuer = above.at(-1);
  const key = issuer?.publicKey ?? rootKey;
  if (!certificate.isSignedBy(key))
    return `is not signed by the ${key.algorithm} key ${diceId(key)} above it`;
  // A bare root has no name, and a device with another KDF gives it an ID that cannot be computed here.
  if (issuer && !isSameParty(certificate.issuer, issuer.subject))
    return 'names another issuer than the certificate above it';
  if (issuer && !issuer.mayCertify) return 'is signed by a key that may not sign certificates';
  // Those between it and each one above are CAs.
  if (above.some(({ pathLength = Infinity }, at) => above.length - 1 - at > pathLength))
    return 'is further down than a path length above it allows';
  return certificate.flaw;
}

/** A CA that measures nothing counts as a layer of which nothing is known, unless it is the root or an ECA. */
function layersOf(certificate: DiceCertificate, position: number, rootKey: PublicKey): Layer[] {
  const { measurements, mayCertify, pathLength, publicKey } = certificate;
  const isExempt = !mayCertify || pathLength === 0 || (position === 0 && isSameKey(publicKey, rootKey));
  if (measurements.length === 0 && !isExempt) return [{ position, mode: 'not-configured', codeHashes: [] }];
  return measurements.map((measurement) => ({ ...measurement, position }));
}

/** For libnat20, Open DICE and Android chains, in X.509, COSE or both. DICE has no expiry and no revocation. */
export function verifyDiceChain(
  chain: DiceChain,
  { root, policy = {}, challenge }: DiceQuery,
): VerifiedDiceChain {
  const { certificates } = chain;
  const leaf = certificates.at(-1);
  if (!leaf) throw invalidChain('the chain has no certificate');
  const rootKey = rootKeyOf(chain, root);
  const keys = [rootKey, ...certificates.map(({ publicKey }) => publicKey)];
  for (const key of keys) assertStrongKey(key);
  for (const [at, certificate] of certificates.entries()) {
    const flaw = flawOfLink(certificate, certificates.slice(0, at), rootKey);
    if (flaw) throw invalidChain(`certificate ${at + 1} ${flaw}`);
  }
  assertProfiles(certificates);
  if (challenge && !(leaf.challenge?.length && bytesEqual(leaf.challenge, challenge)))
    throw new PkiError(
      'DICE_CHALLENGE_MISMATCH',
      `the last certificate has ${leaf.challenge ? 'another' : 'no'} challenge`,
    );

  const layers = certificates.flatMap((certificate, position) => layersOf(certificate, position, rootKey));
  assertPolicy(layers, policy);
  const weakestAlgorithm = keys
    .map(({ algorithm }) => algorithm)
    .reduce((weakest, one) => (STRENGTH[one] < STRENGTH[weakest] ? one : weakest));
  return {
    rootId: diceId(rootKey),
    rootKey,
    layers,
    leaf,
    weakestAlgorithm,
    postQuantum: isPostQuantum(weakestAlgorithm),
  };
}

/** For what a node's `sign` has returned. */
export function assertLeafSignature(
  { leaf }: VerifiedDiceChain,
  message: Uint8Array,
  signature: Uint8Array,
): void {
  if (!leaf.maySign)
    throw new PkiError('SIGNATURE_INVALID', "the chain's last key is not certified for signing");
  if (!verifyFixedWidth(leaf.publicKey, message, signature))
    throw new PkiError(
      'SIGNATURE_INVALID',
      "the signature is not that of the chain's last key over this message",
    );
}
