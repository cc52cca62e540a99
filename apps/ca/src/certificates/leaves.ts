import { toHex, utf8 } from '@rootline/codec';
import type { InclusionProof } from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { acceptRequest, assertAsksFor, normalizeNames, requestedNames } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { chainOf } from '../issuers/issuer.ts';
import type { Profile } from '../profiles/profiles.ts';
import { leafContent, type Subject } from '../profiles/template.ts';
import { publicationUrls } from '../urls.ts';
import type { CertificateRecord } from './records.ts';
import type { Released } from './stored.ts';

export interface LeafOrder {
  /** Idempotency keys are unique per requester. */
  readonly requester: string;
  readonly idempotencyKey: string;
  readonly owner: string;
  readonly profile: Profile;
  readonly subject: Subject;
}

/** Checks a CSR. With `ordered` it must ask for exactly those names; without, it gives the names. */
export function subjectOfCsr(csr: Uint8Array, ordered?: readonly { type: string; value: string }[]): Subject {
  const request = acceptRequest(csr);
  const names = ordered ? normalizeNames(ordered) : requestedNames(request);
  assertAsksFor(request, names, { freeCommonName: !ordered });
  const { publicKey, altPublicKey } = request;
  return { publicKey, altPublicKey, names, commonName: request.subject.commonNames[0] };
}

/** Every front end comes through here, so the profile holds for all of them. */
export async function issueLeaf(
  authority: Authority,
  { profile, subject, ...order }: LeafOrder,
): Promise<Released & { proof: InclusionProof; record: CertificateRecord }> {
  const { context, issuers, issuance, shards } = authority;
  const issuer = await issuers.active(profile.hierarchy, 'issuing');
  const content = leafContent(profile, issuer, subject, new Date());
  const crlShard = await shards.next(issuer.name);
  const urls = publicationUrls(context.publicHttpUrl);
  const { publicKey, altPublicKey, names, lifetimeMs, period } = subject;
  const asked = [
    toHex(publicKey.spki),
    altPublicKey && toHex(altPublicKey.spki),
    names,
    lifetimeMs,
    period,
    profile.name,
    order.owner,
  ];

  const signed = await issuance.sign({
    ...order,
    kind: 'leaf',
    requestHash: sha256(utf8(JSON.stringify(asked))),
    profile: profile.name,
    issuer,
    keys: subject,
    crlShard,
    embedsScts: profile.embedsScts,
    template: {
      ...content,
      crlUrl: urls.crl(issuer.name, crlShard),
      ocspUrl: urls.ocsp,
      caIssuersUrl: urls.issuer(issuer.name),
    },
  });
  const proof = await issuance.log(signed);

  const { serial } = signed;
  context.metrics
    .counter('certificates_issued_total', 'Issuance requests served.', ['profile'])
    .inc({ profile: profile.name });
  context.logger.info(
    {
      serial,
      profile: profile.name,
      owner: order.owner,
      names: names.map(({ value }) => value),
      logIndex: proof.index,
    },
    'certificate issued',
  );
  return {
    serial,
    certificate: signed.der,
    chain: chainOf(await issuers.named(signed.issuer), new Date()),
    proof,
    record: signed.record,
  };
}
