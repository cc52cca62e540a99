import { z } from 'zod';
import { count, duration, form, label, name, pageSize, pasted, pem, serial, time } from './values.ts';

const status = z.enum(['valid', 'expired', 'revoked']);
const lifetime = duration.optional().describe("Such as `24h`; at most the profile's, which is the default.");
const reason = z.string().max(100).optional().describe('As RFC 5280 names it, such as `keyCompromise`.');

const certificateSummary = z.strictObject({
  serial: z.string(),
  kind: z.enum(['leaf', 'ca']),
  status,
  names: z.array(name),
  owner: z.string(),
  profile: z.string(),
  issuer: z.string(),
  form,
  keyAlgorithm: z.string(),
  altKeyAlgorithm: z.string().nullable(),
  notBefore: time,
  notAfter: time,
  revokedAt: time.nullable(),
  revocationReason: z.string().nullable(),
});

export const certificate = certificateSummary.extend({
  certificate: pem,
  chain: z.array(pem).describe('Its issuers, nearest first, without the root.'),
  proof: z.strictObject({
    index: count,
    timestamp: count.describe("The log entry's time in milliseconds."),
    hashes: z.array(z.base64()).describe('From the leaf upwards.'),
    checkpoint: z.string(),
  }),
  tlogProof: z.string().describe('The same proof as a `.tlog-proof` file.'),
});

export const issueRequest = z.strictObject({
  csr: pasted,
  profile: label.optional().describe('The default is `hybrid`, or the only profile that the caller has.'),
  lifetime,
});

export const batchRequest = z.strictObject({
  items: z.array(issueRequest).min(1).max(100),
});

export const batch = z.strictObject({
  items: z
    .array(
      z.strictObject({
        certificate: certificate.optional(),
        refusal: z.strictObject({ code: z.string(), detail: z.string() }).optional(),
      }),
    )
    .describe("In the request's order, each with one of its two members."),
});

export const renewRequest = z.strictObject({
  csr: pasted.optional().describe('For the same names. Without it, the same keys are certified again.'),
  lifetime,
});

export const revokeRequest = z.strictObject({ reason });

export const bulkRevokeRequest = z
  .strictObject({
    key: pasted.optional().describe('A public key, a certificate or a CSR.'),
    owner: label.optional(),
    issuer: label.optional(),
    reason,
  })
  .refine(
    ({ key, owner, issuer }) => [key, owner, issuer].filter((one) => one !== undefined).length === 1,
    'must have exactly one of key, owner and issuer',
  );

export const revocationCount = z.strictObject({ revoked: count.describe('How many this call revoked.') });
export const revocation = revocationCount.extend({ certificate: certificateSummary });

export const searchQuery = z.strictObject({
  name: z.string().min(1).max(2000).optional().describe('A name, or `.example.com` for all below it.'),
  serial: serial.optional(),
  keyFingerprint: z
    .string()
    .regex(/^[\da-fA-F]{64}$/, 'must be the SHA-256 of a SubjectPublicKeyInfo, in hexadecimal')
    .optional(),
  owner: label.optional(),
  profile: label.optional(),
  issuer: label.optional(),
  form: form.optional(),
  algorithm: label.optional(),
  status: status.optional(),
  expiresAfter: time.optional(),
  expiresBefore: time.optional(),
  order: z.enum(['soonest', 'latest']).optional().describe('By expiry; the default is `latest`.'),
  cursor: label.optional(),
  limit: pageSize,
});

export const searchPage = z.strictObject({
  items: z.array(certificateSummary),
  nextCursor: z.string().nullable(),
});

const key = z.strictObject({ algorithm: z.string(), fingerprint: z.string() });
const signature = z.strictObject({
  kind: z.enum(['conventional', 'alternative']),
  algorithm: z.string(),
  bytes: count,
  value: z.base64(),
});

export const details = z.strictObject({
  chain: z
    .array(
      z.strictObject({
        serial: z.string(),
        subject: z.string(),
        issuer: z.string(),
        notBefore: time,
        notAfter: time,
        fingerprint: z.string(),
        isCa: z.boolean(),
        usages: z.array(z.string()),
        key,
        altKey: key.nullable(),
        signatures: z.array(signature),
      }),
    )
    .describe('The certificate, then each issuer up to and with the root.'),
});
