// libnat20's derivation. Every secret that is returned is the caller's to wipe.
import { createHmac } from 'node:crypto';
import { concatBytes, fromHex, utf8 } from '@rootline/codec';
import { ALGORITHMS, digest, transientKey, type TransientKey } from '@rootline/crypto';
import { compositeSigner } from '@rootline/hybrid';
import type { KeyType } from './key-types.ts';

export type DerivedKey = TransientKey;

/** Which of a CDI's keys is meant: 64 bytes and a label, like every input of `expand`. */
export type KeyRole = readonly [Uint8Array, string];

const ASYM_SALT = fromHex(
  '63b6a04d2c077fc10f639f21da793844356cc2b0b441b3a77124035c03f8e1be6035d31f282821a7450a02222ab1b3cff1679b05ab1ca5d1affb789ccd2b0b3b',
);

export const ATTESTATION_KEY: KeyRole = [ASYM_SALT, 'Key Pair Attest'];
export const ECA_KEY: KeyRole = [ASYM_SALT, 'ECA_Key_Pair'];

export function endEntityKey(usage: Uint8Array, name: string): KeyRole {
  return [
    digest('sha512', concatBytes(Uint8Array.of(usage[0] ?? 0, usage[1] ?? 0), utf8(name))),
    'ECA_EE_Key_Pair',
  ];
}

// FIPS 186-5's group orders.
const ORDERS = {
  'ecdsa-p256': 'ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551',
  'ecdsa-p384':
    'ffffffffffffffffffffffffffffffffffffffffffffffffc7634d81f4372ddf581a0db248b0a77aecec196accc52973',
};

function hmac(key: Uint8Array, ...parts: (Uint8Array | string)[]): Uint8Array {
  const mac = createHmac('sha512', key);
  for (const part of parts) mac.update(part);
  return mac.digest();
}

/** 32 bytes of HKDF-Expand alone (RFC 5869 §2.3), which node:crypto does not offer. */
function expand(secret: Uint8Array, info: Uint8Array, label: string): Uint8Array {
  return hmac(secret, info, label, '\x01').fill(0, 32).subarray(0, 32);
}

/** Leaves `root` as it is, also for an empty path. */
export function descend(root: Uint8Array, path: readonly Uint8Array[]): Uint8Array {
  return path.reduce<Uint8Array>((cdi, context) => {
    const next = expand(cdi, context, 'CDI_Attest');
    cdi.fill(0);
    return next;
  }, new Uint8Array(root));
}

/** Whether 0 < candidate < order, without a branch on the candidate or a copy that cannot be wiped. */
export function isScalar(candidate: Uint8Array, curve: keyof typeof ORDERS): boolean {
  const order = fromHex(ORDERS[curve]);
  const borrow = candidate.reduceRight((carry, byte, at) => (byte - (order[at] ?? 0) - carry) >>> 31, 0);
  return borrow === 1 && candidate.reduce((any, byte) => any | byte, 0) !== 0;
}

/** The generator of RFC 6979 §3.2, with SHA-512 for both curves and no message. */
function scalarOf(seed: Uint8Array, curve: keyof typeof ORDERS): Uint8Array {
  const [key, value] = [new Uint8Array(64), new Uint8Array(64).fill(1)];
  const step = (target: Uint8Array, ...parts: (Uint8Array | string)[]): void => {
    const next = hmac(key, value, ...parts);
    target.set(next);
    next.fill(0);
  };
  for (const round of ['\0', '\x01']) {
    step(key, round, seed);
    step(value);
  }
  for (;;) {
    step(value);
    const candidate = value.subarray(0, ALGORITHMS[curve].fieldLength);
    if (isScalar(candidate, curve)) {
      key.fill(0);
      value.fill(0, candidate.length);
      return candidate;
    }
    step(key, '\0');
    step(value);
  }
}

/** The Open Profile's step from a seed to a key. It wipes the seed. */
export function keyFromSeed(type: Exclude<KeyType, `mldsa${string}`>, seed: Uint8Array): DerivedKey {
  const secret = type === 'ecdsa-p256' || type === 'ecdsa-p384' ? scalarOf(seed, type) : seed;
  try {
    return transientKey(type, secret);
  } finally {
    secret.fill(0);
    seed.fill(0);
  }
}

/**
 * libnat20's three types share one seed. Each of ours, and each half of a composite, has a label of its own,
 * so that breaking a classical key reveals nothing of a post-quantum one.
 */
export function deriveKey(cdi: Uint8Array, [info, label]: KeyRole, type: KeyType): DerivedKey {
  const ownSeed = (part = ''): Uint8Array => expand(cdi, info, `${label} Rootline ${type}${part}`);
  switch (type) {
    case 'ml-dsa-65':
    case 'ml-dsa-87':
      return keyFromSeed(type, ownSeed());
    case 'mldsa65-ecdsa-p256':
    case 'mldsa87-ecdsa-p384': {
      const { mlDsa, ecdsa } = ALGORITHMS[type];
      return compositeSigner(
        type,
        keyFromSeed(mlDsa, ownSeed(' ML-DSA')),
        keyFromSeed(ecdsa, ownSeed(' ECDSA')),
      );
    }
    default:
      return keyFromSeed(type, expand(cdi, info, label));
  }
}
