// What a user can implement, beside the `DeviceVerifier` of @rootline/attestation.
import type { AttestationType, Claims } from '@rootline/attestation';
import type { DeviceName } from '@rootline/x509';

/** A device whose evidence has been verified. It is plain JSON. */
export interface Candidate {
  /** A statement's `fmt`, or `none` for a device that has only a token or its old certificate. */
  readonly format: string;
  readonly attestationType: AttestationType;
  /** As attested, or else as the inventory has it. */
  readonly serial: string | null;
  readonly identifiers: readonly DeviceName[];
  readonly claims: Claims;
  /** Its entry in the inventory. `isListed` says that an operator approved it. */
  readonly device: { readonly id: string; readonly isListed: boolean } | null;
}

/** A device needs one `allow` and no `deny`. */
export type Verdict = 'allow' | 'deny' | 'unknown';

export interface Authorizer {
  readonly name: string;
  /** A rejection refuses the device for now, whatever others say. It must end soon after `signal` aborts. */
  authorize(candidate: Candidate, signal: AbortSignal): Promise<Verdict>;
}

/** A certificate that a device was given. It is plain JSON. */
export interface Enrollment {
  /** The same in each try at a delivery. */
  readonly id: string;
  /** RFC 3339. */
  readonly time: string;
  readonly device: { readonly id: string; readonly serial: string | null };
  readonly format: string;
  readonly attestationType: AttestationType;
  readonly claims: Claims;
  readonly certificate: { readonly serial: string; readonly purpose: string; readonly pem: string };
}

export interface Observer {
  /** Pending deliveries are stored under it. */
  readonly name: string;
  /** Called after issuance, at least once. After a rejection it is called again later. */
  observe(enrollment: Enrollment, signal: AbortSignal): Promise<void>;
}
