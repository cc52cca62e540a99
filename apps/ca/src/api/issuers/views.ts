import { toHex } from '@rootline/codec';
import type { Issuer as IssuerView, Profile as ProfileView } from '@rootline/contracts/api';
import { formOf } from '../../issuers/forms.ts';
import type { Issuer } from '../../issuers/issuer.ts';
import type { Profile } from '../../profiles/profiles.ts';
import { certificatePem } from '../certificates/views.ts';

export function issuerView(issuer: Issuer): IssuerView {
  const { name, hierarchy, role, state, certificate, cross } = issuer;
  const { nameConstraints } = certificate;
  return {
    name,
    hierarchy,
    role,
    state,
    isOffline: role === 'root' && !issuer.signers,
    parent: issuer.parent?.name ?? null,
    form: formOf(issuer.identity),
    serial: toHex(certificate.serial),
    subject: certificate.subject.text,
    fingerprint: toHex(issuer.fingerprint),
    notBefore: certificate.notBefore.toISOString(),
    notAfter: certificate.notAfter.toISOString(),
    constraints: nameConstraints
      ? { permitted: [...nameConstraints.permitted], excluded: [...nameConstraints.excluded] }
      : null,
    certificate: certificatePem(certificate.der),
    crossCertificate: cross ? certificatePem(cross.certificate.der) : null,
  };
}

export function pendingView({ name, hierarchy }: Pick<Issuer, 'name' | 'hierarchy'>): IssuerView {
  return {
    ...{ name, hierarchy, role: 'issuing', state: 'pending', isOffline: false },
    ...{ parent: null, form: null, serial: null, subject: null, fingerprint: null },
    ...{ notBefore: null, notAfter: null, constraints: null, certificate: null, crossCertificate: null },
  };
}

export function profileView({ name, hierarchy, lifetimeMs, usages, keyTypes, acme }: Profile): ProfileView {
  return {
    name,
    hierarchy,
    lifetimeSeconds: Math.floor(lifetimeMs / 1000),
    usages: [...usages],
    keyTypes: keyTypes ? [...keyTypes] : null,
    acme,
  };
}
