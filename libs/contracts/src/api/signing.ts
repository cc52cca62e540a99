import { z } from 'zod';
import { count, label, pageQuery, pem, time } from './values.ts';

export const MAX_ATTACHMENT_BYTES = 16 * 1024 * 1024;
/** Room for the attachments in base64. */
export const MAX_BUNDLE_BYTES = 24 * 1024 * 1024;
// Their hashes must fit into one entry of the log.
const MAX_PAYLOADS = 250;
const MAX_PAYLOAD_BYTES = 64 * 1024;

// Spelled out here, so that the client loads no cryptography. The signing service's tests compare them.
export const SIGNING_ALGORITHMS = [
  'mldsa65-ecdsa-p256',
  'mldsa44-ecdsa-p256',
  'mldsa87-ecdsa-p384',
  'ml-dsa-44',
  'ml-dsa-65',
  'ml-dsa-87',
  'ecdsa-p256',
  'ecdsa-p384',
  'ecdsa-p521',
  'ed25519',
] as const;

const name = z.string().regex(/^[a-z\d][a-z\d-]{0,39}$/, 'must be up to 40 of a-z, 0-9 and "-"');
const algorithm = z.enum(SIGNING_ALGORITHMS);
const version = z.int().min(1);
const fileName = z
  .string()
  .min(1)
  .max(255)
  .refine((text) => !/[\p{Cc}\p{Cs}]/u.test(text), 'must be text without control characters');
const base64 = (maxBytes: number): z.ZodBase64 =>
  z.base64().max(4 * Math.ceil(maxBytes / 3), `must be at most ${maxBytes} bytes`);
const hex = (bytes: number): z.ZodOptional<z.ZodString> =>
  z
    .string()
    .regex(new RegExp(`^[\\da-fA-F]{${2 * bytes}}$`), `must be ${bytes} bytes in hexadecimal`)
    .toLowerCase()
    .optional();
const digests = z
  .strictObject({ sha256: hex(32), sha384: hex(48), sha512: hex(64) })
  .refine(
    (given) => Object.values(given).some(Boolean),
    'must have at least one of sha256, sha384 and sha512',
  );
const bundle = z.record(z.string(), z.unknown()).describe('As a bundle file holds it.');
const tlogProof = z.string().describe('A `.tlog-proof` for its entry in the events tree.');
const payloadFormat = z.enum(['raw', 'jws', 'cose']);

export const byAccount = z.strictObject({ account: name });
export const byKey = byAccount.extend({ key: name });
export const bySignature = byAccount.extend({ id: label });

const members = z
  .array(label)
  .max(100)
  .describe('The owners of the signers who may use it, such as `key:payments` or `oidc:ci`.');
const monthlyQuota = z
  .int()
  .min(0)
  .max(2e9)
  .nullable()
  .describe('Signatures per calendar month in UTC; null is no limit.');

export const accountRequest = z.strictObject({
  name,
  members: members.optional().describe('The default is `key:<name>`.'),
  monthlyQuota: monthlyQuota.default(null),
});
export const accountChange = z.strictObject({
  members: members.optional(),
  monthlyQuota: monthlyQuota.optional(),
  disabled: z.boolean().optional().describe('A disabled account signs nothing, and can still be read.'),
});
export const account = z.strictObject({
  name,
  members,
  monthlyQuota,
  disabled: z.boolean(),
  createdAt: time,
  usage: z
    .array(z.strictObject({ month: z.string(), signatures: count }))
    .describe('The latest 12 months with any, the latest first.'),
});
export const accountPage = z.strictObject({ items: z.array(account), nextCursor: z.string().nullable() });

const purpose = z
  .enum(['signing', 'oracle'])
  .describe('An `oracle` key serves that protocol alone, and has no certificate.');
export const keyRequest = z.strictObject({
  name,
  algorithm: algorithm
    .optional()
    .describe('The default is `mldsa65-ecdsa-p256`, and for an oracle `ecdsa-p256`.'),
  purpose: purpose.default('signing'),
});
export const rotationRequest = z.strictObject({
  algorithm: algorithm.optional().describe('The default is the present one.'),
});
export const keyQuery = z.strictObject({
  version: z.coerce.number<number>().int().min(1).optional().describe('The default is the latest.'),
});
export const key = z.strictObject({
  account: name,
  name,
  purpose,
  version,
  latestVersion: version,
  algorithm,
  publicKey: pem,
  kid: z.string().describe('As in the JWKS and in tokens.'),
  serial: z.string().nullable().describe("That of the version's latest certificate."),
  chain: z.array(pem).describe('That certificate, then its issuers.'),
});
export const keyList = z.strictObject({ items: z.array(key) });

export const record = z.strictObject({
  id: z.string(),
  account: name,
  key: name,
  version,
  actor: z.string(),
  format: z.enum(['bundle', 'raw', 'jws', 'cose', 'oracle']),
  count: count.describe('The signatures of one request share a record.'),
  createdAt: time,
  artifactName: z.string().nullable(),
  artifactDigest: z.string().nullable().describe('Such as `sha256:0f3a...`.'),
});
export const signatureQuery = pageQuery.extend({
  key: name.optional(),
  artifactDigest: z
    .string()
    .regex(/^sha\d{3}:[\da-fA-F]{64,128}$/, 'must be like sha256:0f3a...')
    .toLowerCase()
    .optional(),
});
export const signaturePage = z.strictObject({ items: z.array(record), nextCursor: z.string().nullable() });
export const pastSignature = record.extend({
  bundle: bundle.nullable(),
  signatures: z.array(z.base64()).describe('For `raw`. A token is a credential, and is not given out again.'),
  tlogProof,
});

export const artifactRequest = z.strictObject({
  name: fileName,
  digests,
  attachments: z
    .array(
      z.strictObject({
        kind: name.describe('Such as `sbom` or `provenance`.'),
        name: fileName,
        content: base64(MAX_ATTACHMENT_BYTES),
      }),
    )
    .max(16)
    .default([])
    .describe('At most 16 MiB together.'),
});
export const signedArtifact = record.extend({ bundle });

const headerText = z
  .string()
  .regex(/^[ -~]{1,200}$/, 'must be 1 to 200 printable ASCII characters')
  .optional();
export const payloadsRequest = z
  .strictObject({
    format: payloadFormat.default('raw'),
    payloads: z.array(base64(MAX_PAYLOAD_BYTES)).min(1).max(MAX_PAYLOADS),
    type: headerText.describe("For a token's header, such as `JWT`."),
    contentType: headerText,
  })
  .refine(
    ({ format, type, contentType }) => format !== 'raw' || !(type ?? contentType),
    'a raw signature has no header',
  );
const signed = z
  .string()
  .min(1)
  .describe('A compact JWS as it is; a raw signature or a COSE_Sign1 in base64.');
export const signedPayloads = record.extend({
  signed: z.array(signed).describe('For each payload in turn.'),
  tlogProof,
});

export const payloadCheck = z
  .strictObject({
    format: payloadFormat.default('raw'),
    signed,
    payload: base64(MAX_PAYLOAD_BYTES).optional(),
  })
  .refine(
    ({ format, payload }) => (format === 'raw') === (payload !== undefined),
    'must have a payload if the format is raw, and otherwise none',
  );
export const verifiedPayload = z.strictObject({ version, payload: z.base64() });

export const bundleCheck = z
  .strictObject({
    bundle,
    digests,
    account: name.optional().describe('The expected signer.'),
    key: name.optional(),
  })
  .refine(
    (given) => given.key === undefined || given.account !== undefined,
    'must have an account if it has a key',
  );
export const verifiedBundle = record.extend({ algorithm, postQuantum: z.boolean() });

/** The first two are nanoca's. Unknown members are ignored. */
export const oracleRequest = z
  .object({
    digest: base64(64).optional(),
    hash: z.enum(['SHA-256', 'SHA-384', 'SHA-512']).optional(),
    message: base64(180 * 1024).optional(),
    algorithm: z.enum(['ML-DSA-44', 'ML-DSA-65', 'ML-DSA-87', 'Ed25519']).optional(),
    context: base64(255).optional(),
  })
  .refine(
    (given) =>
      ((given.digest ?? given.hash) === undefined) !==
      ((given.message ?? given.algorithm ?? given.context) === undefined),
    'must have digest and hash, or else message and algorithm',
  );
export const oracleAnswer = z.strictObject({ signature: z.base64() });
