// All that hashing and verifying need of a platform. `#backend` is node.ts, or browser.ts in a bundle for browsers.
import type { PublicKey } from '../keys.ts';

/** A key of the right shape. It is given only options that its algorithm has. */
export interface BackendKey extends Pick<PublicKey, 'verify' | 'verifyInPool'> {
  /** ECDSA keys only. */
  uncompressed(): Uint8Array;
}
