// The plugin's public types. This file imports nothing, so that no internal type can become public.
//
// Every method gets a signal that aborts at the deadline, or when the application closes. A method that throws, is
// late or returns anything but its result has failed: nothing is granted, the error is logged, and the client is told
// only to try again.

export interface AcmeIdentifier {
  readonly type: 'dns' | 'ip' | 'permanent-identifier' | 'hardware-module';
  /** A host is in lower case and A-labels, and a wildcard has its `*.`. */
  readonly value: string;
}

export interface AcmeAccount {
  readonly id: string;
  /** Of its present key (RFC 7638). */
  readonly thumbprint: string;
  /** `mailto:` URLs. They are the client's own word. */
  readonly contacts: readonly string[];
  /** The external key that it registered with. */
  readonly externalKeyId?: string;
}

/** A refusal is final. Its reason is shown to the client, and is the only text of yours that is. */
export type Verdict<Result = object> =
  | ({ readonly ok: true } & Result)
  | { readonly ok: false; readonly reason: string };

/** What a device verifier found. */
export interface Attestation {
  readonly identifier: AcmeIdentifier;
  readonly format: string;
  readonly claims: Readonly<Record<string, unknown>>;
}

export interface AcmeOrder {
  readonly account: AcmeAccount;
  /** Either hosts, or one device. */
  readonly identifiers: readonly AcmeIdentifier[];
  readonly profile: string;
  /** One for each identifier of a device; none for hosts. */
  readonly attestations: readonly Attestation[];
  /**
   * If the client asks for a time, the certificate must have exactly that one. Nothing bounds how late either is, so
   * refuse a period that you do not allow.
   */
  readonly notBefore?: Date;
  readonly notAfter?: Date;
}

export interface IssueRequest extends AcmeOrder {
  /** The order's id, in base64url. It always comes with the same key, identifiers and profile. */
  readonly idempotencyKey: string;
  /** A SubjectPublicKeyInfo in PEM. It signed the CSR, which may be a copy of someone else's. */
  readonly publicKey: string;
  /** PEM, for CAs that take nothing else. Copy only its key: the rest is the client's own word. */
  readonly csr: string;
}

export type RevocationReason =
  | 'unspecified'
  | 'keyCompromise'
  | 'affiliationChanged'
  | 'superseded'
  | 'cessationOfOperation';

export interface RevokeRequest {
  /** PEM: a leaf that `issue` returned. */
  readonly certificate: string;
  /** In lower-case hexadecimal, as whole bytes and without a leading zero byte. */
  readonly serial: string;
  readonly reason: RevocationReason;
  /** Only then is `keyCompromise` proved: the request was signed with the certificate's own key. */
  readonly isByKeyHolder: boolean;
}

export interface Issuer {
  /** Descriptions by name; the first is the default. Without them there is one, named `default`. */
  readonly profiles?: Readonly<Record<string, string>>;
  /**
   * Returns the leaf and then at least one issuer, in PEM or DER. After a failure or a crash it is called again,
   * perhaps while an earlier call still runs, and must return the same certificate for the same `idempotencyKey`.
   */
  issue(
    request: IssueRequest,
    signal: AbortSignal,
  ): Promise<Verdict<{ readonly chain: string | Uint8Array }>>;
  /** Returns `{ ok: true }` once the revocation is durable, also if the certificate was revoked already. */
  revoke(request: RevokeRequest, signal: AbortSignal): Promise<Verdict>;
}

export interface AuthorizeRequest extends AcmeOrder {
  /**
   * `order` is before anything is validated, and is left out for a device. `issue` is before each call to the issuer's
   * `issue`. `revoke` is before an account revokes another's certificate, whose identifiers and profile are given.
   * Later versions may add stages.
   */
  readonly stage: 'order' | 'issue' | 'revoke';
}

export interface Authorizer {
  /** May this account have these identifiers? */
  authorize(request: AuthorizeRequest, signal: AbortSignal): Promise<Verdict>;
}

export interface AcmeChallenge {
  readonly identifier: AcmeIdentifier;
  readonly token: string;
  /** RFC 8555 §8.1. Evidence that is not bound to it can be replayed by another account. */
  readonly keyAuthorization: string;
}

export interface ChallengeVerifier {
  /** Such as `hmac-01`. The type of a built-in challenge replaces that one. */
  readonly type: string;
  /** What it is offered for. `dns` leaves out wildcards. */
  readonly proves: readonly ('dns' | 'wildcard' | 'ip')[];
  /** Runs within the client's request, and may run more than once for a challenge. The first verdict stands. */
  verify(
    response: AcmeChallenge & {
      readonly account: AcmeAccount;
      /** As the client posted it. */
      readonly payload: Readonly<Record<string, unknown>>;
    },
    signal: AbortSignal,
  ): Promise<Verdict>;
}

export interface DeviceVerifier {
  /** The `fmt` of the device-attest-01 statements that it judges. */
  readonly format: string;
  /**
   * Must check that the statement is genuine, made for this challenge, and of this identifier. It returns the attested
   * key, as a SubjectPublicKeyInfo in PEM or DER, which alone can then be certified. The claims must be JSON.
   */
  verify(
    response: AcmeChallenge & {
      /** The CBOR attestation object, as the client posted it. */
      readonly attestationObject: Uint8Array;
    },
    signal: AbortSignal,
  ): Promise<Verdict<{ readonly publicKey: string | Uint8Array; readonly claims?: Attestation['claims'] }>>;
}

export interface Verifiers {
  /** The default is all four. */
  readonly builtIn?: readonly ('http-01' | 'dns-01' | 'tls-alpn-01' | 'dns-account-01')[];
  readonly challenges?: readonly ChallengeVerifier[];
  /** Without any, orders for devices are refused. */
  readonly devices?: readonly DeviceVerifier[];
}

export interface ExternalKeys {
  /** The MAC key of an external account binding (RFC 8555 §7.3.4), of at least 16 bytes; undefined for an unknown id. */
  secretOf(keyId: string, signal: AbortSignal): Promise<Uint8Array | undefined>;
}

interface OfOrder {
  readonly orderId: string;
  readonly identifiers: readonly AcmeIdentifier[];
}

interface OfValidation {
  readonly identifier: AcmeIdentifier;
  readonly challenge: string;
}

type OfCertificate = Pick<RevokeRequest, 'certificate' | 'serial'> & { readonly orderId: string };

/** Later versions may add types. */
export type AcmeEvent = {
  /** The same on every delivery. */
  readonly id: string;
  /** RFC 3339. */
  readonly time: string;
  readonly accountId: string;
} & (
  | ({
      readonly type: 'account.created' | 'account.updated';
      readonly status: 'valid' | 'deactivated';
    } & Omit<AcmeAccount, 'id'>)
  | ({ readonly type: 'order.created' } & OfOrder)
  | ({ readonly type: 'order.failed'; readonly reason: string } & OfOrder)
  | ({ readonly type: 'validation.passed' } & OfValidation)
  | ({ readonly type: 'validation.failed'; readonly reason: string } & OfValidation)
  | ({ readonly type: 'certificate.issued' } & OfOrder & OfCertificate)
  | ({ readonly type: 'certificate.revoked'; readonly reason: RevocationReason } & OfCertificate)
);

export interface Observer {
  /** Its undelivered events are kept under this name, across restarts. */
  readonly name: string;
  /**
   * Gets each event at least once, after its commit, in no promised order and several at a time. An event comes again
   * until a call resolves with nothing. A failure holds up neither clients nor other observers.
   */
  observe(event: AcmeEvent, signal: AbortSignal): Promise<void>;
}

/** Each is the service's setting of the same name with `acme` before it, and has the same default. */
export interface AcmeSettings {
  readonly termsUrl?: string;
  /** Such as `24h`. */
  readonly authorizationLifetime?: string;
  readonly http01Port?: number;
  readonly tlsalpn01Port?: number;
  readonly dnsServers?: readonly string[];
  readonly allowedRanges?: readonly string[];
  readonly deniedRanges?: readonly string[];
  readonly caaIdentities?: readonly string[];
  /** Such as `{ ordersPerAccount: '100/1h' }`. */
  readonly rateLimits?: Readonly<Record<string, string>>;
}

export interface AcmePluginOptions {
  /** A PostgreSQL 15+ database, in which the plugin makes and migrates the schema `acme`. */
  readonly databaseUrl: string;
  /** Where clients reach the application's root. The directory is at `<publicUrl><prefix>/acme/directory`. */
  readonly publicUrl: string;
  readonly issuer: Issuer;
  readonly authorizer: Authorizer;
  readonly verifiers?: Verifiers;
  readonly observers?: readonly Observer[];
  /** With it, a new account needs an external account binding. */
  readonly externalKeys?: ExternalKeys;
  /** For each call of the above. The default is 10,000, and the most 60,000. */
  readonly deadlineMs?: number;
  readonly settings?: AcmeSettings;
}
