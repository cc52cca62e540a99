import type { PublicKey } from '@rootline/crypto';
import type { DicePolicy } from '@rootline/dice';
import type { Certificate, DeviceName } from '@rootline/x509';

export type AttestationType = 'basic' | 'self' | 'attca' | 'anonca' | 'none' | 'unknown';

/** No anchor serves two of these. `apple` is for managed devices, `tpm` for AKs and `tpm-ek` for EKs. */
export const ANCHOR_SETS = [
  'tpm',
  'tpm-ek',
  'apple',
  'apple-webauthn',
  'android-key',
  'step',
  'packed',
  'fido-u2f',
] as const;
export type AnchorSet = (typeof ANCHOR_SETS)[number];

export interface Trust {
  /** An anchor may be a root, an intermediate, or the attestation certificate itself. */
  readonly anchors: Readonly<Partial<Record<AnchorSet, readonly Certificate[]>>>;
  /** Untrusted, for chains that devices send incomplete. */
  readonly intermediates?: readonly Certificate[] | undefined;
  /** Serials from Google's status list, in lower-case hexadecimal without padding. */
  readonly androidRevoked?: ReadonlySet<string> | undefined;
  readonly dicePolicy?: DicePolicy | undefined;
}

export type Claim = string | number | boolean | readonly Claim[] | { readonly [name: string]: Claim };

/** Plain JSON, with bytes in hexadecimal. Text is well formed and holds no NUL. */
export type Claims = Readonly<Record<string, Claim>>;

/** What a verified statement says. */
export interface Attestation {
  readonly fmt: string;
  readonly type: AttestationType;
  readonly key: PublicKey;
  /** Those that an order may name. */
  readonly identifiers: readonly DeviceName[];
  /** What an inventory knows the device by, if the attester vouches for one. */
  readonly serial?: string | undefined;
  /** The root that a `dice` chain begins with. No anchor vouches for it: the caller must have registered it. */
  readonly diceRootId?: string | undefined;
  readonly claims: Claims;
  /** From the attestation certificate to its anchor. Empty if no anchor vouches for the statement. */
  readonly chain: readonly Certificate[];
}

/** What a device-attest-01 statement must be bound to. */
export interface Challenge {
  readonly token: string;
  readonly keyAuthorization: string;
}

export interface DeviceVerifier {
  readonly fmt: string;
  /** `statement` is the CBOR of `attStmt`. Refuses with a `PkiError` that gives the reason. */
  verify(
    statement: Uint8Array,
    challenge: Challenge,
    trust: Trust,
    now: Date,
  ): Attestation | Promise<Attestation>;
}
