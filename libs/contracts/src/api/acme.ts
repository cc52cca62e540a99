import { z } from 'zod';
import { searchQuery } from './certificates.ts';
import { count, duration, label, namePatterns, ownerName, pageSize, time } from './values.ts';

export const externalKeyRequest = z.strictObject({
  owner: ownerName.describe('Such as `payments`. What its accounts order belongs to `eab:payments`.'),
  profiles: z
    .array(label)
    .min(1)
    .max(100)
    .describe('The default is `hybrid` if that is among them, and otherwise the first.'),
  names: namePatterns,
  maxAccounts: z.int().min(1).max(1_000_000).default(1).describe('How many accounts it can bind.'),
  lifetime: duration.prefault('7d').describe('How long it can bind accounts, which then stay bound.'),
});

export const externalKey = z.strictObject({
  id: z.string().describe('The `kid` of a binding.'),
  owner: z.string(),
  profiles: z.array(z.string()),
  names: namePatterns,
  status: z.enum(['valid', 'spent', 'expired', 'revoked']).describe('Only `revoked` stops its accounts.'),
  accounts: count,
  maxAccounts: count,
  createdBy: z.string(),
  createdAt: time,
  expiresAt: time,
  revokedAt: time.nullable(),
});

export const newExternalKey = externalKey.extend({
  secret: z.string().describe('The MAC key in base64url, shown this once.'),
});
export const externalKeyPage = z.strictObject({
  items: z.array(externalKey),
  nextCursor: z.string().nullable(),
});

const filters = searchQuery.pick({
  name: true,
  serial: true,
  keyFingerprint: true,
  owner: true,
  profile: true,
  issuer: true,
  form: true,
  algorithm: true,
});

export const renewalRequest = filters
  .extend({
    start: time.optional().describe('When renewals may begin; the default is now.'),
    within: duration.prefault('1d').describe('How long clients have from then to spread their renewals.'),
    moveTo: label.optional().describe("The profile that the owners get from now on, in place of each one's."),
    explanationUrl: z
      .url({ protocol: /^https?$/ })
      .pipe(label)
      .optional()
      .describe('Shown to clients.'),
    dryRun: z.boolean().default(false).describe('Count, and change nothing.'),
  })
  .refine(
    (request) => filters.keyof().options.some((filter) => request[filter] !== undefined),
    `must have at least one of ${filters.keyof().options.join(', ')}`,
  );

export const renewalOutcome = z.strictObject({
  certificates: count.describe('Valid leaves from ACME that match.'),
  owners: count.describe('Their owners.'),
  outsideAcme: count.describe('Valid leaves that match and are left alone, since ACME did not issue them.'),
  start: time,
  end: time,
});

export const profileMovePage = z.strictObject({
  items: z.array(z.strictObject({ owner: z.string(), from: z.string(), to: z.string() })),
  nextCursor: z.string().nullable(),
});

export const undoMovesRequest = z
  .strictObject({ owner: label.optional(), from: label.optional(), to: label.optional() })
  .refine(({ owner, from, to }) => owner ?? from ?? to, 'must have at least one of owner, from and to');
export const undoneMoves = z.strictObject({ undone: count });

export const accountPage = z.strictObject({
  items: z.array(
    z.strictObject({
      id: z.string().describe('Without an external key, what it orders belongs to `acme:<id>`.'),
      status: z.enum(['valid', 'deactivated']),
      contacts: z.array(z.string()),
      externalKeyId: z.string().nullable(),
      keyType: z.string(),
      createdAt: time,
    }),
  ),
  nextCursor: z.string().nullable(),
});

export const failureQuery = z.strictObject({ limit: pageSize });
export const failureList = z.strictObject({
  items: z.array(
    z.strictObject({
      time,
      accountId: z.string(),
      identifier: z.strictObject({
        type: z.string(),
        value: z.string().describe("A device's is cut short, since it may be a ticket."),
      }),
      challengeType: z.string(),
      problemType: z.string(),
      code: z.string(),
      detail: z.string(),
    }),
  ),
});
