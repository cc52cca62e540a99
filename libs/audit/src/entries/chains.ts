import { bytesEqual, toHex } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { assertIntact, assertIssuedBy, type Certificate, parseCertificate } from '@rootline/x509';
import { blaming, Misbehaviour } from '../misbehaviour.ts';
import type { Keeper } from '../reading/verified-tree.ts';
import { type LogSource, missing } from '../sources/source.ts';
import { type Authorities, type Authority, authorityId } from './authorities.ts';

export interface Issuer {
  readonly certificate: Certificate;
  /** Undefined for a foreign CA. */
  readonly authority: Authority | undefined;
}

const MAX_CHAIN = 16;
const MAX_CERTIFICATE_BYTES = 1024 * 1024;
const MAX_CACHED = 1024;

const refuse = (flaw: string): PkiError => new PkiError('CHAIN_NOT_ACCEPTED', flaw);

/** A foreign root may share a name with one of ours. Our conventional signature alone rules that out. */
function hasSigned(issuer: Certificate, certificate: Certificate): boolean {
  if (!bytesEqual(issuer.subject.der, certificate.issuer.der)) return false;
  try {
    assertIntact(certificate.der, issuer);
    return true;
  } catch (error) {
    if (error instanceof PkiError) return false;
    throw error;
  }
}

/**
 * The chains of one tree's entries. One may end anywhere, since the log also accepts roots that trust.json
 * does not have. Times and revocation are not looked at, as in RFC 6962 §3.1.
 */
export class Chains {
  readonly #source: LogSource;
  readonly #tree: string;
  readonly #authorities: Authorities;
  readonly #keep: Keeper | undefined;
  /** By the fingerprints of a chain whose links hold, its first certificate. */
  readonly #verified = new Map<string, { certificate: Certificate; id: string }>();

  constructor(source: LogSource, tree: string, authorities: Authorities, keep: Keeper | undefined) {
    this.#source = source;
    this.#tree = tree;
    this.#authorities = authorities;
    this.#keep = keep;
  }

  /** Rejects with an error of the kind `invalid` unless every signature holds, alternative ones included. */
  async verify(certificate: Certificate, fingerprints: readonly Uint8Array[]): Promise<Issuer> {
    if (fingerprints.length > MAX_CHAIN) throw refuse(`its chain has more than ${MAX_CHAIN} certificates`);
    if (fingerprints.length === 0) return this.#verifyTop(certificate);
    const key = fingerprints.map(toHex).join();
    let first = this.#verified.get(key);
    if (!first) {
      const [fingerprint, ...above] = fingerprints as [Uint8Array, ...Uint8Array[]];
      const issuer = await this.#fetch(toHex(fingerprint));
      await this.verify(issuer, above);
      if (this.#verified.size >= MAX_CACHED) this.#verified.clear();
      this.#verified.set(key, (first = { certificate: issuer, id: authorityId(issuer) }));
    }
    return this.#verifyLink(certificate, first.certificate, this.#authorities.withId(first.id));
  }

  /** The tree does not cover chains, so one that is cut short must not make our certificate look foreign. */
  #verifyTop(top: Certificate): Issuer {
    const isSelfIssued = bytesEqual(top.issuer.der, top.subject.der);
    if (!top.isCa && !isSelfIssued) throw refuse('its chain does not end in a CA');
    const authority = this.#authorities.all.find(({ certificate }) => hasSigned(certificate, top));
    return authority
      ? this.#verifyLink(top, authority.certificate, authority)
      : { certificate: top, authority: undefined };
  }

  #verifyLink(certificate: Certificate, issuer: Certificate, authority: Authority | undefined): Issuer {
    assertIssuedBy(certificate, issuer);
    if (authority) {
      // A look-alike of our CA without its alternative key must not excuse a missing signature.
      const { altSpki } = authority.certificate;
      if (altSpki && !bytesEqual(altSpki, issuer.altSpki ?? new Uint8Array()))
        assertIssuedBy(certificate, authority.certificate);
      this.#authorities.add(certificate, authority);
    }
    return { certificate: issuer, authority };
  }

  async #fetch(fingerprint: string): Promise<Certificate> {
    const path = `log/${this.#tree}/issuer/${fingerprint}`;
    const der = await this.#source.read(path, MAX_CERTIFICATE_BYTES);
    if (!der) throw missing(this.#source, path);
    const invalid = (flaw: string): Misbehaviour =>
      new Misbehaviour(`${path}: ${flaw}`, {
        kind: 'issuer-invalid',
        basis: 'served',
        tree: this.#tree,
        files: { [path]: der },
      });
    if (toHex(sha256(der)) !== fingerprint) throw invalid('it is not the certificate of that fingerprint');
    const certificate = blaming(() => parseCertificate(der), invalid);
    await this.#keep?.(path, der);
    return certificate;
  }
}
