import { toHex, utf8 } from '@rootline/codec';
import type { Certificate, Output } from '@rootline/contracts/api';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import {
  acceptRequest,
  assertAsksFor,
  type GeneralName,
  parseCertificate,
  readRequest,
} from '@rootline/x509';
import { isAcmeOwner } from '../../acme/subscriber.ts';
import type { Authority } from '../../authority.ts';
import { issueLeaf, type LeafOrder, subjectOfCsr } from '../../certificates/leaves.ts';
import type { SubjectKeys } from '../../profiles/template.ts';
import {
  assertFresh,
  assertNamesInScope,
  assertProfileInScope,
  type Principal,
} from '../callers/principal.ts';
import type { Operations } from '../operation.ts';
import { findVisible } from './reading.ts';
import { namesOf } from '../../inventory/search.ts';
import { certificateView } from './views.ts';

function defaultProfile({ scope }: Principal): string {
  const [only, other] = scope?.profiles ?? [];
  return only !== undefined && other === undefined ? only : 'hybrid';
}

/** As at issuance, a common name that is no host name is not looked at. */
function keysOfCsr(csr: string, names: readonly GeneralName[]): SubjectKeys {
  const request = acceptRequest(readRequest(utf8(csr)));
  assertAsksFor(request, names, { freeCommonName: true });
  return request;
}

/** A fault of ours fails the whole call, since only a repeat shows what was issued. */
function toItem(outcome: PromiseSettledResult<Certificate>): Output<'issueCertificates'>['items'][number] {
  if (outcome.status === 'fulfilled') return { certificate: outcome.value };
  const error: unknown = outcome.reason;
  if (!(error instanceof PkiError) || error.kind === 'unavailable' || error.kind === 'internal') throw error;
  return { refusal: { code: error.code, detail: error.message } };
}

export function issuingOperations(
  authority: Authority,
): Operations<'issueCertificate' | 'issueCertificates' | 'renewCertificate'> {
  async function issue(principal: Principal, order: LeafOrder, now: Date): Promise<Certificate> {
    // Such a certificate is a lasting credential of the API.
    const rules = Object.values(authority.context.config.apiCertificateRules);
    if (rules.some(({ when }) => when.profile === order.profile.name)) assertFresh(principal, now);
    const issued = await issueLeaf(authority, order);
    return certificateView(issued.record, issued, now);
  }

  const issueCertificate: Operations<'issueCertificate'>['issueCertificate'] = async ({
    principal,
    input,
    idempotencyKey,
    now,
  }) => {
    const profile = input.profile ?? defaultProfile(principal);
    assertProfileInScope(principal, profile);
    const subject = { ...subjectOfCsr(readRequest(utf8(input.csr))), lifetimeMs: input.lifetime };
    if (subject.names.length === 0)
      throw new PkiError('NAME_INVALID', 'the CSR has no name; add a subjectAltName to it');
    assertNamesInScope(principal, subject.names);
    const { owner } = principal;
    return issue(
      principal,
      {
        requester: owner,
        idempotencyKey,
        owner,
        profile: await authority.profiles.named(profile),
        subject,
      },
      now,
    );
  };

  return {
    issueCertificate,

    async issueCertificates({ input, idempotencyKey, ...call }) {
      const prefix = `batch:${toHex(sha256(utf8(idempotencyKey)))}`;
      const outcomes = await Promise.allSettled(
        input.items.map((item, at) =>
          issueCertificate({ ...call, input: item, idempotencyKey: `${prefix}:${at}` }),
        ),
      );
      return { items: outcomes.map(toItem) };
    },

    async renewCertificate({ principal, serial, input, idempotencyKey, now }) {
      const record = await findVisible(authority, principal, serial);
      if (record.kind !== 'leaf')
        throw new PkiError('REQUEST_INVALID', 'a CA certificate is not renewed; rotate its issuer');
      if (record.revokedAt)
        throw new PkiError('CERTIFICATE_REVOKED', 'a revoked certificate cannot be renewed; issue a new one');
      const names = namesOf(record);
      // ACME proves control of the names at each renewal; the certificate alone would never have to again.
      // The owner outlasts a renewal by an administrator, and the requester does not.
      const isFromAcme = record.requester === 'acme' || isAcmeOwner(record.owner);
      if (principal.certificate !== record.serial || isFromAcme) {
        assertProfileInScope(principal, record.profile);
        assertNamesInScope(principal, names);
      }
      const previous = parseCertificate(record.der);
      const { publicKey, altPublicKey } = input.csr === undefined ? previous : keysOfCsr(input.csr, names);
      const [commonName] = previous.subject.commonNames;
      return issue(
        principal,
        {
          requester: principal.owner,
          idempotencyKey,
          owner: record.owner,
          profile: await authority.profiles.named(record.profile),
          subject: { publicKey, altPublicKey, names, commonName, lifetimeMs: input.lifetime },
        },
        now,
      );
    },
  };
}
