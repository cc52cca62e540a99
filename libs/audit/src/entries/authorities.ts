import { concatBytes, toHex } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import type { Trust } from '@rootline/tlog';
import { type Certificate, parseCertificate } from '@rootline/x509';
import type { Ledger } from '../memory/ledger.ts';

export interface Authority {
  readonly id: string;
  readonly certificate: Certificate;
  readonly hierarchy: string;
}

/** A CA is its name and key, whichever certificate has them. */
export function authorityId({ subject, spki }: Certificate): string {
  return toHex(sha256(concatBytes(subject.der, spki)).subarray(0, 16));
}

/** The roots of trust.json, and each CA that the log has shown to be under one. */
export class Authorities {
  readonly #ledger: Ledger;
  readonly #byId = new Map<string, Authority>();

  constructor({ roots }: Trust, ledger: Ledger) {
    this.#ledger = ledger;
    for (const { der, hierarchy } of [...roots, ...ledger.authorities()])
      this.#remember(parseCertificate(der), hierarchy);
  }

  get all(): Authority[] {
    return [...this.#byId.values()];
  }

  withId(id: string): Authority | undefined {
    return this.#byId.get(id);
  }

  /** The caller has verified that `issuer` certified it. */
  add(certificate: Certificate, issuer: Authority): void {
    if (!certificate.isCa || this.#byId.has(authorityId(certificate))) return;
    this.#remember(certificate, issuer.hierarchy);
    this.#ledger.addAuthority(certificate.der, issuer.hierarchy);
  }

  #remember(certificate: Certificate, hierarchy: string): void {
    const id = authorityId(certificate);
    // A copy, or a view would keep its whole tile in memory.
    this.#byId.getOrInsertComputed(id, () => ({
      id,
      hierarchy,
      certificate: parseCertificate(new Uint8Array(certificate.der)),
    }));
  }
}
