import type { MessageInitShape } from '@bufbuild/protobuf';
import { timestampFromDate } from '@bufbuild/protobuf/wkt';
import { toBase64 } from '@rootline/codec';
import type { Handlers, SigningService } from '@rootline/contracts';
import type { SignatureRecord, SigningOperation } from '@rootline/contracts/api';
import type { SignatureRecordSchema } from '@rootline/contracts/api/signing-grpc';
import { PkiError } from '@rootline/errors';
import { type Gate, inputOf } from '@rootline/host/api';

function toRecord(record: SignatureRecord): MessageInitShape<typeof SignatureRecordSchema> {
  const { id, account, key, version, actor, format, count, createdAt, artifactName, artifactDigest } = record;
  return {
    ...{ id, account, key, version, actor, format, count, createdAt: timestampFromDate(new Date(createdAt)) },
    ...{ artifactName: artifactName ?? '', artifactDigest: artifactDigest ?? '' },
  };
}

/** In REST a JWS is its own text, and the others are base64. */
const encodingOf = (format: string): BufferEncoding => (format === 'jws' ? 'latin1' : 'base64');

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new PkiError('BUNDLE_MALFORMED', 'the bundle is not JSON');
  }
}

export function grpcHandlers(gate: Gate<SigningOperation>): Handlers<typeof SigningService> {
  return {
    async signArtifact({ account, key, idempotencyKey, ...fields }, { presented = {} }) {
      const sign = await gate('signArtifact', presented, { account, key });
      const attachments = fields.attachments.map(({ kind, name, content }) => ({
        kind,
        name,
        content: toBase64(content),
      }));
      const signed = await sign(inputOf({ ...fields, attachments }), idempotencyKey || undefined);
      return { record: toRecord(signed), bundle: JSON.stringify(signed.bundle) };
    },

    async signPayloads({ account, key, idempotencyKey, ...fields }, { presented = {} }) {
      const sign = await gate('signPayloads', presented, { account, key });
      const made = await sign(
        inputOf({ ...fields, payloads: fields.payloads.map(toBase64) }),
        idempotencyKey || undefined,
      );
      const signed = made.signed.map((text) => Buffer.from(text, encodingOf(made.format)));
      return { record: toRecord(made), signed, tlogProof: made.tlogProof };
    },

    async verifyBundle(fields, { presented = {} }) {
      const verify = await gate('verifyBundle', presented);
      const verified = await verify(
        inputOf({ ...fields, bundle: fields.bundle && parseJson(fields.bundle) }),
      );
      return { record: toRecord(verified), algorithm: verified.algorithm, postQuantum: verified.postQuantum };
    },

    async verifyPayload({ account, key, format, signed, payload }, { presented = {} }) {
      const verify = await gate('verifyPayload', presented, { account, key });
      const input = inputOf({ format, signed: Buffer.from(signed).toString(encodingOf(format)) });
      const verified = await verify({ ...input, payload: payload && toBase64(payload) });
      return { version: verified.version, payload: Buffer.from(verified.payload, 'base64') };
    },

    async getPublicKey({ account, key, ...fields }, { presented = {} }) {
      const { version, algorithm, publicKey, chain } = await (
        await gate('getSigningKey', presented, { account, key })
      )(inputOf(fields));
      return { version, algorithm, publicKey, chain };
    },

    async listSignatures({ account, ...fields }, { presented = {} }) {
      const { items, nextCursor } = await (
        await gate('listSignatures', presented, { account })
      )(inputOf(fields));
      return { items: items.map(toRecord), nextCursor: nextCursor ?? '' };
    },

    async getSignature({ account, id }, { presented = {} }) {
      const found = await (await gate('getSignature', presented, { account, id }))({});
      return {
        record: toRecord(found),
        bundle: found.bundle ? JSON.stringify(found.bundle) : '',
        signatures: found.signatures.map((text) => Buffer.from(text, 'base64')),
        tlogProof: found.tlogProof,
      };
    },
  };
}
