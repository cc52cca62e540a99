import { PkiError } from '@rootline/errors';
import { type Certificate, type IssuerIdentity, keyIdentifier, type Signers } from '@rootline/x509';

/** What it takes to sign. A root that is about to sign itself has no fingerprint yet. */
export interface SigningIssuer {
  readonly name: string;
  readonly hierarchy: string;
  readonly identity: IssuerIdentity;
  /** Undefined for an external issuer, and for a root that is offline. */
  readonly signers: Signers | undefined;
  readonly fingerprint?: Uint8Array;
}

export interface Issuer extends SigningIssuer {
  readonly role: 'root' | 'issuing' | 'external';
  readonly state: 'active' | 'retired' | 'revoked';
  readonly certificate: Certificate;
  readonly fingerprint: Uint8Array;
  readonly parent: Issuer | undefined;
  /** This root as the root before it certified it. */
  readonly cross: { readonly certificate: Certificate; readonly issuer: Issuer } | undefined;
  /** Its main key, then its alternative one. */
  readonly keyNames: readonly string[];
}

export function identityOf({ subject, subjectKeyId, publicKey, altPublicKey }: Certificate): IssuerIdentity {
  return {
    name: subject.der,
    // Another CA may have computed the identifier by another method.
    keyId: subjectKeyId ?? keyIdentifier(publicKey.spki),
    algorithm: publicKey.algorithm,
    altAlgorithm: altPublicKey?.algorithm,
  };
}

export function offline(name: string): PkiError {
  return new PkiError(
    'ISSUER_OFFLINE',
    `the key of ${name} is offline; bring it back with \`rootline issuer online\``,
  );
}

export function signersOf({ name, signers }: SigningIssuer): Signers {
  if (!signers) throw offline(name);
  return signers;
}

/** The issuer, then each one above it. */
export function ancestry(issuer: Issuer): Issuer[] {
  return issuer.parent ? [issuer, ...ancestry(issuer.parent)] : [issuer];
}

/** Nothing that it issues can verify after this. */
export function endOf(issuer: Issuer): Date {
  return new Date(Math.min(...ancestry(issuer).map(({ certificate }) => certificate.notAfter.getTime())));
}

/** What a subscriber sends after its certificate: no root, but the cross-certificates that reach the older ones. */
export function chainOf(issuer: Issuer, now: Date): Uint8Array[] {
  const { parent, cross, certificate, role } = issuer;
  if (parent) return [certificate.der, ...chainOf(parent, now)];
  if (cross && cross.certificate.notAfter > now)
    return [cross.certificate.der, ...chainOf(cross.issuer, now)];
  // ACME clients expect at least one issuer, also from a CA that signed itself.
  return role === 'issuing' ? [certificate.der] : [];
}

/** `chainOf` first, then each shorter one that ends at a newer root, and last the shortest with its root. */
export function chainsOf(issuer: Issuer, now: Date): Uint8Array[][] {
  const longest = chainOf(issuer, now);
  const withRoot = ancestry(issuer).map(({ certificate }) => certificate.der);
  if (withRoot.length === 1) return [longest];
  const crosses = longest.length - (withRoot.length - 1);
  const shorter = Array.from({ length: crosses }, (_, dropped) => longest.slice(0, -1 - dropped));
  return [longest, ...shorter, withRoot];
}
