import type { GeneralName } from '@rootline/x509';
import { searchTermsOf } from '../inventory/terms.ts';
import { formOf } from '../issuers/forms.ts';
import type { SigningIssuer } from '../issuers/issuer.ts';
import type { SubjectKeys } from '../profiles/template.ts';
import type { Reservation } from './records.ts';

type Derived = 'issuer' | 'form' | 'keyAlgorithm' | 'altKeyAlgorithm' | 'names' | 'terms';

export interface Certified {
  readonly issuer: SigningIssuer;
  readonly keys: SubjectKeys;
  readonly fingerprints: readonly string[];
  readonly names: readonly GeneralName[];
}

/** Adds what a certificate is listed and searched by, whether it is new or recovered. */
export function reservationOf(
  given: Omit<Reservation, Derived>,
  { issuer, keys, fingerprints, names }: Certified,
): Reservation {
  const facts = {
    ...given,
    issuer: issuer.name,
    form: formOf(issuer.identity),
    keyAlgorithm: keys.publicKey.algorithm,
    altKeyAlgorithm: keys.altPublicKey?.algorithm ?? null,
  };
  return {
    ...facts,
    names: names.map(({ type, value }) => `${type}:${value}`),
    terms: given.kind === 'internal' ? [] : searchTermsOf({ ...facts, names, fingerprints }),
  };
}
