import { PkiError } from '@rootline/errors';
import type { Config } from '@rootline/platform';
import { type Certificate, type GeneralName, parseCertificate } from '@rootline/x509';
import type { Authority } from '../../authority.ts';
import { findExactLeaf } from '../../certificates/stored.ts';
import type { CertificateRecord } from '../../certificates/records.ts';
import { ancestry } from '../../issuers/issuer.ts';
import { compileNamePolicy } from '../../profiles/name-rules.ts';
import { checkingRule, scopeOf } from './grants.ts';
import { ownerOf, type Principal } from './principal.ts';

type Facts = Pick<CertificateRecord, 'serial' | 'profile'> & { readonly names: readonly GeneralName[] };

const invalid = (flaw: string): PkiError =>
  new PkiError('CLIENT_CERTIFICATE_INVALID', `the client certificate ${flaw}`);

export function assertUsable(
  certificate: Pick<Certificate, 'extendedKeyUsage' | 'notBefore' | 'notAfter'>,
  now: Date,
): void {
  if (!certificate.extendedKeyUsage?.includes('clientAuth')) throw invalid('is not for clientAuth');
  assertCurrent(certificate, now);
}

export function assertCurrent(
  { notBefore, notAfter }: Pick<Certificate, 'notBefore' | 'notAfter'>,
  now: Date,
): void {
  if (now < notBefore) throw invalid(`is not valid before ${notBefore.toISOString()}`);
  if (now > notAfter) throw invalid(`expired at ${notAfter.toISOString()}`);
}

/** A rule must cover every name of a certificate. One that no rule covers can act only on itself. */
export function compileCertificateRules(rules: Config['apiCertificateRules']): (facts: Facts) => Principal {
  const compiled = Object.entries(rules).map(([name, { when, ...grant }]) =>
    checkingRule(name, () => {
      const assertCovered = compileNamePolicy({ allow: when.names }, name);
      const matches = ({ profile, names }: Facts): boolean => {
        try {
          assertCovered(names);
          return profile === when.profile;
        } catch {
          return false;
        }
      };
      return { ...grant, scope: scopeOf(grant), matches };
    }),
  );
  return (facts) => {
    const { serial, profile, names } = facts;
    const caller = { kind: 'cert', actor: ownerOf('cert', 'serial', serial), certificate: serial } as const;
    const rule = compiled.find(({ matches }) => matches(facts));
    // The same after a renewal, in whatever order its CSR has the names.
    const [name] = names.map(({ type, value }) => `${type}:${value}`).sort();
    if (!rule || name === undefined) return { ...caller, owner: caller.actor, role: null, scope: null };
    const owner = rule.owner === undefined ? ownerOf('cert', profile, name) : ownerOf('cert', rule.owner);
    return { ...caller, owner, role: rule.role, scope: rule.scope };
  };
}

/** Equality with the stored bytes stands for all of the issuer's signatures, the ML-DSA one included. Nothing is cached. */
export async function findUnrevokedLeaf(
  { records, issuers }: Pick<Authority, 'records' | 'issuers'>,
  der: Uint8Array,
): Promise<{ certificate: Certificate; record: CertificateRecord }> {
  const certificate = await Promise.try(parseCertificate, der).catch(() => undefined);
  const record = certificate && (await findExactLeaf({ records }, certificate));
  if (!certificate || !record) throw invalid('is not one that this CA issued');
  if (record.revokedAt) throw new PkiError('CLIENT_CERTIFICATE_REVOKED', 'the client certificate is revoked');
  await issuers.reload();
  if (ancestry(await issuers.named(record.issuer)).some(({ state }) => state === 'revoked'))
    throw new PkiError('CLIENT_CERTIFICATE_REVOKED', "the client certificate's issuer is revoked");
  return { certificate, record };
}

/** TLS has proved possession of the key and nothing else. */
export async function verifyClientCertificate(
  authority: Pick<Authority, 'records' | 'issuers'>,
  der: Uint8Array,
  now: Date,
): Promise<Facts> {
  const { certificate, record } = await findUnrevokedLeaf(authority, der);
  assertUsable(certificate, now);
  return { serial: record.serial, profile: record.profile, names: certificate.names };
}
