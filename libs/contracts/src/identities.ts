/** In the order in which they can start: to start, each needs only those before it. */
export const SERVICE_NAMES = ['signing', 'transparency-log', 'ca', 'enrollment', 'acme'] as const;
export type ServiceName = (typeof SERVICE_NAMES)[number];

/** What runs under a short-lived identity. `gateway` terminates HTTPS for several services at once. */
export const WORKLOADS = [...SERVICE_NAMES, 'gateway'] as const;
export type Workload = (typeof WORKLOADS)[number];

/** The long-lived credential with which a workload gets its identity. */
export const bootstrapOf = <Name extends Workload>(workload: Name): `${Name}/bootstrap` =>
  `${workload}/bootstrap`;

/** Who has a long-lived credential, which is a file and can be revoked. */
export const CREDENTIAL_HOLDERS = [...WORKLOADS.map(bootstrapOf), 'admin'] as const;
export type CredentialHolder = (typeof CREDENTIAL_HOLDERS)[number];

/** Whom a certificate can name. */
export const CERTIFIED_CALLERS = [...WORKLOADS, ...CREDENTIAL_HOLDERS] as const;
export type CertifiedCaller = (typeof CERTIFIED_CALLERS)[number];

/**
 * `installer` is `rootline init` or a first `rootline serve`, and never arrives over a network.
 * `public` is anyone at all: the methods that admit it authenticate each call themselves.
 */
export const CALLERS = [...CERTIFIED_CALLERS, 'installer', 'public'] as const;

/** Who makes a call. The transport establishes it; no request field can claim it. */
export type Caller = (typeof CALLERS)[number];

export function isCaller(name: string): name is Caller {
  return (CALLERS as readonly string[]).includes(name);
}

export function isCredentialHolder(name: string): name is CredentialHolder {
  return (CREDENTIAL_HOLDERS as readonly string[]).includes(name);
}

/** The one URI in an identity's certificate. */
export function identityUri(caller: CertifiedCaller): string {
  return `spiffe://rootline.internal/${caller}`;
}

/** The TLS server name under which an identity answers, such as `bootstrap.ca.rootline.internal`. */
export function identityHost(caller: CertifiedCaller): string {
  return `${caller.split('/').reverse().join('.')}.rootline.internal`;
}

export function isInternalHost(serverName: string): boolean {
  return /(^|\.)rootline\.internal\.?$/i.test(serverName);
}
