import { toBase64, toHex, toPem } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import {
  checkpointVerifierKeys,
  EMPTY_ROOT,
  leafHash,
  logId,
  nodeHash,
  signCheckpoint,
} from '../src/index.ts';

function split(length: number) {
  return 2 ** (Math.ceil(Math.log2(length)) - 1);
}

function rootOf(leaves: string): Uint8Array {
  if (leaves.length <= 1) return leaves ? leafHash(Buffer.from(leaves)) : EMPTY_ROOT;
  const k = split(leaves.length);
  return nodeHash(rootOf(leaves.slice(0, k)), rootOf(leaves.slice(k)));
}

/** RFC 6962 §2.1.2. */
function subproof(old: number, leaves: string, isKnown = true): Uint8Array[] {
  if (old === leaves.length) return isKnown ? [] : [rootOf(leaves)];
  const k = split(leaves.length);
  const [left, right] = [leaves.slice(0, k), leaves.slice(k)];
  return old <= k
    ? [...subproof(old, left, isKnown), rootOf(right)]
    : [...subproof(old - k, right, false), rootOf(left)];
}

/** A log that signs any tree. A tree is a string, and each character a leaf. */
export async function createLog(origin: string) {
  const signers = { ecdsa: await generateKey('ecdsa-p256'), mlDsa: await generateKey('ml-dsa-44') };
  const [ecdsaPublicKey, mlDsaPublicKey] = Object.values(signers).map(({ publicKey }) =>
    toBase64(publicKey.spki),
  );
  const request = async (oldSize: number, leaves: string) => ({
    oldSize,
    proof: oldSize === 0 || oldSize > leaves.length ? [] : subproof(oldSize, leaves),
    checkpoint: await signCheckpoint(
      { origin, size: leaves.length, root: rootOf(leaves), timestamp: 1000 },
      signers,
    ),
  });
  const keys = { origin, ecdsa: signers.ecdsa.publicKey, mlDsa: signers.mlDsa.publicKey };
  const otherForms = { logId: toBase64(logId(keys.ecdsa)), verifierKeys: checkpointVerifierKeys(keys) };
  return {
    origin,
    signers,
    request,
    rootOf,
    trusted: { origin, ecdsaPublicKey, mlDsaPublicKey, ...otherForms },
  };
}

/** Its root is an empty SEQUENCE, which a witness never opens. */
export function trustFileOf(...trees: { trusted: object }[]) {
  const der = Uint8Array.of(0x30, 0);
  const roots = [
    { hierarchy: 'test', fingerprint: toHex(sha256(der)), certificate: toPem('CERTIFICATE', der) },
  ];
  const logs = trees.map(({ trusted }, at) => ({ name: `tree-${at}`, ...trusted }));
  return Buffer.from(JSON.stringify({ version: 1, roots, logs }, null, 2));
}
