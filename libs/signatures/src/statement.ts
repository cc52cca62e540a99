// An in-toto statement, version 1, whose predicate lists the attachments.
import { toHex, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { z } from 'zod';
import type { Attachment } from './bundle.ts';
import { parseJson, readAs } from './json.ts';

export const DIGEST_ALGORITHMS = ['sha256', 'sha384', 'sha512'] as const;

/** In lower-case hexadecimal. */
export type Digests = Partial<Record<(typeof DIGEST_ALGORITHMS)[number], string>>;

export interface Subject {
  readonly name: string;
  readonly digest: Digests;
}

const STATEMENT_TYPE = 'https://in-toto.io/Statement/v1';
const PREDICATE_TYPE = 'urn:rootline:signature:v1';

const Statement = z.object({
  _type: z.literal(STATEMENT_TYPE),
  subject: z.tuple([
    z.object({
      name: z.string(),
      digest: z
        .partialRecord(z.enum(DIGEST_ALGORITHMS), z.hex())
        .refine((all) => Object.keys(all).length > 0, 'empty'),
    }),
  ]),
  predicateType: z.literal(PREDICATE_TYPE),
  predicate: z.object({
    attachments: z.array(
      z.object({ kind: z.string(), name: z.string(), digest: z.object({ sha256: z.hex() }) }),
    ),
  }),
});

export type Statement = z.output<typeof Statement>;

export function describeAttachment({
  kind,
  name,
  content,
}: Attachment): Statement['predicate']['attachments'][number] {
  return { kind, name, digest: { sha256: toHex(sha256(content)) } };
}

/** It has no time, which is the log's to give, so the same request always makes the same bytes. */
export function encodeStatement({ name, digest }: Subject, attachments: readonly Attachment[]): Uint8Array {
  const statement: Statement = {
    _type: STATEMENT_TYPE,
    subject: [{ name, digest: Object.fromEntries(DIGEST_ALGORITHMS.map((one) => [one, digest[one]])) }],
    predicateType: PREDICATE_TYPE,
    predicate: { attachments: attachments.map(describeAttachment) },
  };
  return utf8(JSON.stringify(statement));
}

export function parseStatement(bytes: Uint8Array): Statement {
  return readAs(
    Statement,
    parseJson(bytes, 'BUNDLE_MALFORMED', 'the statement'),
    'BUNDLE_MALFORMED',
    'the statement',
  );
}

/** The one that an artifact is found by, such as `sha256:0f3a...`. */
export function primaryDigest(digests: Digests): string {
  const [first = ''] = DIGEST_ALGORITHMS.flatMap((one) =>
    digests[one] === undefined ? [] : `${one}:${digests[one]}`,
  );
  return first;
}
