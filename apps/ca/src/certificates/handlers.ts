import type { CaService, Handlers } from '@rootline/contracts';
import { acceptRequest } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { publicRoots } from '../issuers/routes.ts';
import { findCertificate, issueLeaf, release, subjectOfCsr } from './leaves.ts';

export function caHandlers(authority: Authority): Handlers<typeof CaService> {
  const { profiles, issuers, serverNames } = authority;
  return {
    async issueCertificate({ idempotencyKey, csr, names, profile, owner }, { caller }) {
      const { proof, ...issued } = await issueLeaf(authority, {
        requester: caller,
        idempotencyKey,
        owner: owner || caller,
        profile: await profiles.named(profile),
        subject: subjectOfCsr(csr, names),
      });
      return { issued, proof };
    },

    async issueServerCertificate({ idempotencyKey, csr }, { caller }) {
      const subject = { publicKey: acceptRequest(csr).publicKey, names: serverNames };
      const order = { requester: caller, idempotencyKey, owner: caller, profile: profiles.server, subject };
      const { serial, certificate, chain } = await issueLeaf(authority, order);
      return { issued: { serial, certificate, chain } };
    },

    async getCertificate(request) {
      const record = await findCertificate(authority, request.serial);
      const { serial, certificate, chain } = await release(authority, record, { withProof: false });
      return { issued: { serial, certificate, chain }, revoked: record.revokedAt !== null };
    },

    async listRoots() {
      const roots = await publicRoots(issuers, new Date());
      return {
        roots: roots.map(({ hierarchy, certificate }) => ({ hierarchy, certificate: certificate.der })),
      };
    },
  };
}
