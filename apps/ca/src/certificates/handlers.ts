import type { CaService, Handlers } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';
import { SIGNER_NAME, signerUri } from '@rootline/signatures/signer';
import { acceptRequest } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { publicRoots } from '../issuers/routes.ts';
import { recover } from '../recovery/recover.ts';
import { issueLeaf, subjectOfCsr } from './leaves.ts';
import { findCertificate, release } from './stored.ts';

export function caHandlers(authority: Authority): Handlers<typeof CaService> {
  const { profiles, issuers, serverNames } = authority;
  return {
    async issueCertificate({ idempotencyKey, csr, names, profile, owner }, { caller }) {
      const { serial, certificate, chain, proof } = await issueLeaf(authority, {
        requester: caller,
        idempotencyKey,
        owner: owner || caller,
        profile: await profiles.named(profile),
        subject: subjectOfCsr(csr, names),
      });
      return { issued: { serial, certificate, chain }, proof };
    },

    async issueServerCertificate({ idempotencyKey, csr }, { caller }) {
      const subject = { publicKey: acceptRequest(csr).publicKey, names: serverNames };
      const order = { requester: caller, idempotencyKey, owner: caller, profile: profiles.server, subject };
      const { serial, certificate, chain } = await issueLeaf(authority, order);
      return { issued: { serial, certificate, chain } };
    },

    async issueSigningCertificate({ idempotencyKey, account, key, version, publicKey }, { caller }) {
      if (!SIGNER_NAME.test(account) || !SIGNER_NAME.test(key))
        throw new PkiError(
          'REQUEST_INVALID',
          'an account and a key are each named by up to 40 of a-z, 0-9 and "-"',
        );
      const names = [{ type: 'uri', value: signerUri({ account, key, version }) } as const];
      const { serial, certificate, chain } = await issueLeaf(authority, {
        ...{ requester: caller, idempotencyKey, owner: `signing:${account}`, profile: profiles.signing },
        subject: { publicKey: importPublicKey(publicKey), names },
      });
      return { issued: { serial, certificate, chain } };
    },

    async getCertificate(request) {
      const record = await findCertificate(authority, request.serial);
      const { serial, certificate, chain } = await release(authority, record, { withProof: false });
      const { revokedAt, revocationReason: reason } = record;
      const revocation = revokedAt ? { reason: reason ?? '', revokedAt: revokedAt.toISOString() } : undefined;
      return { issued: { serial, certificate, chain }, revocation };
    },

    recover: (request, { caller }) => recover(authority, request, caller),

    async listRoots() {
      const roots = await publicRoots(issuers, new Date());
      return {
        roots: roots.map(({ hierarchy, certificate }) => ({ hierarchy, certificate: certificate.der })),
      };
    },
  };
}
