// The one file that holds all that a verifier needs beside the artifact and trust.json.
import { decodeText, fromBase64, toBase64 } from '@rootline/codec';
import { z } from 'zod';
import { STATEMENT_PAYLOAD_TYPE } from './dsse.ts';
import { parseJson, readAs } from './json.ts';

export const BUNDLE_TYPE = 'application/vnd.rootline.bundle.v1+json';

export interface Attachment {
  /** Such as `sbom` or `provenance`. */
  readonly kind: string;
  readonly name: string;
  readonly content: Uint8Array;
}

/** Nothing in it is verified: see `verifyBundle`. */
export interface Bundle {
  readonly statement: Uint8Array;
  readonly signature: Uint8Array;
  /** DER: the signer's certificate, then its issuers. */
  readonly chain: readonly Uint8Array[];
  /** A `.tlog-proof` for the signature's entry in the events tree. */
  readonly tlogProof: string;
  readonly attachments: readonly Attachment[];
}

const MAX_ITEMS = 16;

const bytes = z.string().transform((text, context) => {
  try {
    // DSSE has verifiers take either alphabet.
    const standard = text.replaceAll('-', '+').replaceAll('_', '/');
    return fromBase64(standard.padEnd(4 * Math.ceil(text.length / 4), '='));
  } catch {
    context.addIssue('not base64');
    return z.NEVER;
  }
});
/** Counts first, since each bad item costs an error object. */
const few = <Item>(item: z.ZodType<Item>, least: number): z.ZodType<Item[]> =>
  z.array(z.unknown()).min(least).max(MAX_ITEMS).pipe(z.array(item));

const File = z.object({
  mediaType: z.literal(BUNDLE_TYPE),
  dsseEnvelope: z.object({
    payloadType: z.literal(STATEMENT_PAYLOAD_TYPE),
    payload: bytes,
    signatures: z.tuple([z.object({ sig: bytes })]),
  }),
  certificateChain: few(bytes, 1),
  tlogProof: z.string(),
  attachments: few(z.object({ kind: z.string(), name: z.string(), content: bytes }), 0),
});

export function bundleToJson({
  statement,
  signature,
  chain,
  tlogProof,
  attachments,
}: Bundle): Record<string, unknown> {
  return {
    mediaType: BUNDLE_TYPE,
    dsseEnvelope: {
      payloadType: STATEMENT_PAYLOAD_TYPE,
      payload: toBase64(statement),
      signatures: [{ sig: toBase64(signature) }],
    },
    certificateChain: chain.map(toBase64),
    tlogProof,
    attachments: attachments.map(({ kind, name, content }) => ({ kind, name, content: toBase64(content) })),
  };
}

/** Members that a later release adds are ignored. */
export function toBundle(json: unknown): Bundle {
  const { dsseEnvelope, certificateChain, tlogProof, attachments } = readAs(
    File,
    json,
    'BUNDLE_MALFORMED',
    'the bundle',
  );
  const [{ sig: signature }] = dsseEnvelope.signatures;
  return { statement: dsseEnvelope.payload, signature, chain: certificateChain, tlogProof, attachments };
}

/** Takes the file however an editor has saved it. Whoever reads it limits its size. */
export function parseBundle(file: Uint8Array): Bundle {
  const text = decodeText(file, Infinity);
  return toBundle(
    parseJson(text.slice(text.indexOf('{'), text.lastIndexOf('}') + 1), 'BUNDLE_MALFORMED', 'the bundle'),
  );
}
