import type { PublicKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import type { DiceInput, Mode } from '../input.ts';
import type { TcbInfo } from './tcg.ts';

/** What a certificate says of one component, in the terms that policy uses, and then as it was written. */
export interface Measurement {
  readonly mode: Mode;
  readonly codeHashes: readonly Uint8Array[];
  readonly authorityHash?: Uint8Array | undefined;
  readonly componentName?: string | undefined;
  readonly componentVersion?: string | number | undefined;
  readonly securityVersion?: number | undefined;
  readonly input?: DiceInput;
  readonly tcbInfo?: TcbInfo;
}

export interface Party {
  /** For display. An X.509 name is escaped, and a COSE one is as it was written. */
  readonly text: string;
  /** The ID that the name claims, in lower case. */
  readonly id: string | undefined;
  /** An X.509 name's DER. */
  readonly der?: Uint8Array;
}

/** Of either format. It is well formed, but nothing in it is verified. */
export interface DiceCertificate {
  readonly format: 'x509' | 'cose';
  readonly bytes: Uint8Array;
  readonly issuer: Party;
  readonly subject: Party;
  readonly publicKey: PublicKey;
  readonly mayCertify: boolean;
  readonly maySign: boolean;
  readonly pathLength: number | undefined;
  readonly measurements: readonly Measurement[];
  readonly challenge: Uint8Array | undefined;
  readonly ueid: Uint8Array | undefined;
  /** A reason why no chain may hold it, such as an unknown critical extension. */
  readonly flaw: string | undefined;
  /** False also if the signature's algorithm is not that of the key. */
  isSignedBy(key: PublicKey): boolean;
}

export interface DiceChain {
  /** The bare key that the chain begins with, if it does. */
  readonly rootKey?: PublicKey | undefined;
  /** From the root down. */
  readonly certificates: readonly DiceCertificate[];
}

export const invalidChain = (flaw: string): PkiError => new PkiError('DICE_CHAIN_INVALID', flaw);

export function isSameParty(one: Party, other: Party): boolean {
  if (one.der && other.der) return one.der.toHex() === other.der.toHex();
  return one.id !== undefined && one.id === other.id;
}
