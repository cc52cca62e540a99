import { fromBase64, toBase64 } from '@rootline/codec';
import { required } from '@rootline/contracts';
import { MAX_ATTACHMENT_BYTES, type Parsed, type SignatureRecord } from '@rootline/contracts/api';
import type { PublicKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { pageOf } from '@rootline/host/api';
import {
  type Attachment,
  bundleToJson,
  compactJws,
  coseSign1,
  encodeStatement,
  primaryDigest,
  statementMessage,
  type Unsigned,
} from '@rootline/signatures';
import { oracleTask } from '../signatures/oracle.ts';
import { assertPlainPayload } from '../signatures/raw-payloads.ts';
import { cursorOf, type StoredSignatures, type Summary } from '../signatures/records.ts';
import type { Operations, Teams } from '../teams.ts';

function recordView(summary: Summary): SignatureRecord {
  const { id, account, key, version, actor, format, count, createdAt, artifactName, artifactDigest } =
    summary;
  return {
    ...{ id, account, key, version, actor, format, count, artifactName, artifactDigest },
    createdAt: createdAt.toISOString(),
  };
}

/** Each finishes as the text that the API returns. */
function framing(
  key: PublicKey,
  { format, type, contentType }: Parsed<'signPayloads'>,
): (payload: Uint8Array) => Unsigned<string> {
  if (format === 'jws') return compactJws(key, { type, contentType });
  if (format === 'raw') {
    return (message) => {
      assertPlainPayload(message);
      return { message, finish: toBase64 };
    };
  }
  const frame = coseSign1(key, { type, contentType });
  return (payload) => {
    const unsigned = frame(payload);
    return { message: unsigned.message, finish: (signature) => toBase64(unsigned.finish(signature)) };
  };
}

export function signingOperations({
  accounts,
  certificates,
  records,
  signing,
}: Teams): Operations<'signArtifact' | 'signPayloads' | 'signAsOracle' | 'listSignatures' | 'getSignature'> {
  async function bundleOf(
    stored: StoredSignatures,
    tlogProof: string,
    attachments: readonly Attachment[],
  ): Promise<Record<string, unknown>> {
    const { chain } = await certificates.withSerial(required(stored.serial ?? undefined, 'certificate'));
    const statement = required(stored.statement ?? undefined, 'statement');
    return bundleToJson({
      statement,
      signature: required(stored.signatures[0], 'signature'),
      chain,
      tlogProof,
      attachments,
    });
  }

  return {
    async signArtifact({ input: { name, digests, ...input }, ...call }) {
      const attachments = input.attachments.map((one) => ({ ...one, content: fromBase64(one.content) }));
      if (attachments.reduce((sum, { content }) => sum + content.length, 0) > MAX_ATTACHMENT_BYTES)
        throw new PkiError('REQUEST_INVALID', 'attachments: must be at most 16 MiB together');
      const statement = encodeStatement({ name, digest: digests }, attachments);
      const { stored, tlogProof } = await signing.sign({
        ...call,
        format: 'bundle',
        artifact: { name, digest: primaryDigest(digests), statement, attachments },
        tasksFor: () => [{ message: statementMessage(statement) }],
      });
      return { ...recordView(stored), bundle: await bundleOf(stored, tlogProof, attachments) };
    },

    async signPayloads({ input, ...call }) {
      const { tasks, stored, tlogProof } = await signing.sign({
        ...call,
        format: input.format,
        tasksFor: ({ publicKey }) =>
          input.payloads.map((text) => fromBase64(text)).map(framing(publicKey, input)),
      });
      const signed = tasks.map((task, at) => task.finish(required(stored.signatures[at], 'signature')));
      return { ...recordView(stored), signed, tlogProof };
    },

    async signAsOracle({ input, ...call }) {
      const { stored } = await signing.sign({
        ...call,
        format: 'oracle',
        tasksFor: (key) => [oracleTask(key, input)],
      });
      return { signature: toBase64(required(stored.signatures[0], 'signature')) };
    },

    async listSignatures({ principal, account, input }) {
      await accounts.get(principal, account);
      return pageOf(
        (await records.search(account, input, input.limit + 1)).map(recordView),
        input.limit,
        cursorOf,
      );
    },

    async getSignature({ principal, account, id }) {
      await accounts.get(principal, account);
      const stored = await records.get(account, id);
      const tlogProof = await signing.prove(stored);
      return {
        ...recordView(stored),
        bundle:
          stored.format === 'bundle'
            ? await bundleOf(stored, tlogProof, await records.attachmentsOf(id))
            : null,
        // With a payload that can be guessed, a token's signature is the token.
        signatures: stored.format === 'raw' ? stored.signatures.map(toBase64) : [],
        tlogProof,
      };
    },
  };
}
