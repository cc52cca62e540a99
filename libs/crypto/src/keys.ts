import type { Hash, KeyAlgorithm } from './algorithms.ts';

export interface SignOptions {
  /** ML-DSA and composite keys only; at most 255 bytes. */
  readonly context?: Uint8Array;
}

export interface VerifyOptions extends SignOptions {
  /** ECDSA and RSA keys only. SHA-1 is for what TPMs sign; no AlgorithmIdentifier selects it. */
  readonly hash?: Hash | 'sha1';
  /** RSA keys only: selects PSS, with MGF1 over the same hash. */
  readonly pssSaltLength?: number;
  /** ECDSA keys only: `ieee-p1363` is the fixed-width r ‖ s of JOSE and COSE. */
  readonly ecdsaEncoding?: 'der' | 'ieee-p1363';
}

export interface PublicKey {
  readonly algorithm: KeyAlgorithm;
  /** Canonical (points uncompressed, RSA with NULL parameters), so that one key has one encoding. */
  readonly spki: Uint8Array;
  /**
   * By default ECDSA is DER with the curve's own hash, and RSA is PKCS#1 v1.5 with SHA-256.
   * A malformed signature, or an option that the key does not have, is `false`. It throws only for RSA in a browser.
   */
  verify(message: Uint8Array, signature: Uint8Array, options?: VerifyOptions): boolean;
  /** The same answer, from the thread pool. It pays where many signatures wait at once. */
  verifyInPool?(message: Uint8Array, signature: Uint8Array, options?: VerifyOptions): Promise<boolean>;
}

export interface Signer {
  readonly publicKey: PublicKey;
  /** Signs in the key's default scheme. Two signatures of one message may differ. */
  sign(message: Uint8Array): Promise<Uint8Array>;
}

/** Signs on the thread pool. The secret is held in a closure, where no logger or inspector finds it. */
export interface PrivateKey extends Signer {
  sign(message: Uint8Array, options?: SignOptions): Promise<Uint8Array>;
  /** ECDSA keys only: signs a hash that was made elsewhere, and gives DER. */
  signDigest?(digest: Uint8Array): Promise<Uint8Array>;
  /** A fresh copy, which the caller may wipe. */
  exportPkcs8(): Uint8Array;
}
