import { z } from 'zod';
import { count, duration, pageSize, time } from './values.ts';

export const reportQuery = z.strictObject({
  within: duration.prefault('30d').describe('What counts as expiring.'),
  limit: pageSize.describe('How many owners to list.'),
});

const reportCounts = z.strictObject({
  valid: count,
  expiring: count,
  levels: z.strictObject({
    classical: count.describe("No ML-DSA in the issuer's signature."),
    hybrid: count.describe('An ML-DSA signature over a classical-only key.'),
    'post-quantum': count.describe('ML-DSA in both the signature and the key.'),
  }),
  forms: z.record(z.string(), count),
  keyAlgorithms: z.record(z.string(), count).describe('An alternative key follows a "+".'),
});

export const report = z.strictObject({
  generatedAt: time,
  expiringBefore: time,
  totals: reportCounts.describe('Of the valid leaves of all owners, listed or not.'),
  ownerCount: count,
  owners: z.array(reportCounts.extend({ owner: z.string() })).describe('Those with the most come first.'),
});

export const historyQuery = z.strictObject({
  days: z.coerce.number<number>().int().min(1).max(366).default(30),
});

export const history = z.strictObject({
  days: z
    .array(z.strictObject({ date: z.iso.date(), forms: z.record(z.string(), count) }))
    .describe('Leaves by the UTC day of their issuance, the oldest first.'),
});
