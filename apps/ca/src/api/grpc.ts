import type { MessageInitShape } from '@bufbuild/protobuf';
import { type Timestamp, timestampDate, timestampFromDate } from '@bufbuild/protobuf/wkt';
import { fromBase64 } from '@rootline/codec';
import type { Handlers } from '@rootline/contracts';
import type { CaOperation, Certificate, CertificateSummary } from '@rootline/contracts/api';
import type { CertificateSchema, CertificateService, SummarySchema } from '@rootline/contracts/api/grpc';
import { type Gate, inputOf } from '@rootline/host/api';

/** One that is out of range becomes a text that validation refuses. */
function textOf(time: Timestamp | undefined): string | undefined {
  if (!time) return undefined;
  const date = timestampDate(time);
  return Number.isNaN(date.getTime()) ? 'out of range' : date.toISOString();
}

function toSummary(summary: CertificateSummary): MessageInitShape<typeof SummarySchema> {
  const { altKeyAlgorithm, notBefore, notAfter, revokedAt, revocationReason } = summary;
  return {
    ...summary,
    altKeyAlgorithm: altKeyAlgorithm ?? '',
    notBefore: timestampFromDate(new Date(notBefore)),
    notAfter: timestampFromDate(new Date(notAfter)),
    revokedAt: revokedAt === null ? undefined : timestampFromDate(new Date(revokedAt)),
    revocationReason: revocationReason ?? '',
  };
}

function toAnswer({ certificate, chain, proof, tlogProof, ...summary }: Certificate): {
  certificate: MessageInitShape<typeof CertificateSchema>;
} {
  const { index, timestamp, hashes, checkpoint } = proof;
  return {
    certificate: {
      summary: toSummary(summary),
      pem: certificate,
      chain,
      tlogProof,
      proof: {
        index: BigInt(index),
        timestamp: BigInt(timestamp),
        hashes: hashes.map(fromBase64),
        checkpoint,
      },
    },
  };
}

export function grpcHandlers(gate: Gate<CaOperation>): Handlers<typeof CertificateService> {
  return {
    async issueCertificate({ idempotencyKey, ...fields }, { presented = {} }) {
      const issue = await gate('issueCertificate', presented);
      return toAnswer(await issue(inputOf(fields), idempotencyKey || undefined));
    },

    async issueCertificates({ idempotencyKey, items }, { presented = {} }) {
      const issue = await gate('issueCertificates', presented);
      const issued = await issue({ items: items.map(inputOf) }, idempotencyKey || undefined);
      return {
        items: issued.items.map(({ certificate, refusal }) =>
          certificate ? toAnswer(certificate) : { refusal },
        ),
      };
    },

    async renewCertificate({ serial, idempotencyKey, ...fields }, { presented = {} }) {
      const renew = await gate('renewCertificate', presented, { serial });
      return toAnswer(await renew(inputOf(fields), idempotencyKey || undefined));
    },

    async revokeCertificate({ serial, ...fields }, { presented = {} }) {
      const revoke = await gate('revokeCertificate', presented, { serial });
      const { certificate, revoked } = await revoke(inputOf(fields));
      return { certificate: toSummary(certificate), revoked };
    },

    async getCertificate({ serial }, { presented = {} }) {
      const get = await gate('getCertificate', presented, { serial });
      return toAnswer(await get({}));
    },

    async searchCertificates(fields, { presented = {} }) {
      const search = await gate('searchCertificates', presented);
      const { items, nextCursor } = await search(
        inputOf({
          ...fields,
          expiresAfter: textOf(fields.expiresAfter),
          expiresBefore: textOf(fields.expiresBefore),
        }),
      );
      return { items: items.map(toSummary), nextCursor: nextCursor ?? '' };
    },
  };
}
