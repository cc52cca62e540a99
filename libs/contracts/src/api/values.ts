import { z } from 'zod';
import { LABEL, LABEL_RULE } from '../labels.ts';

export const ROLES = ['admin', 'auditor', 'issuer', 'signer'] as const;
export type Role = (typeof ROLES)[number];

export const role = z.enum(ROLES);
export const form = z.enum(['hybrid', 'ml-dsa', 'composite', 'classic']);
export const time = z.iso.datetime({ offset: true });
export const count = z.int().min(0);
export const label = z.string().regex(LABEL, LABEL_RULE);
export const ownerName = z
  .string()
  .regex(/^[a-z\d][a-z\d._@-]{0,63}$/, 'must be up to 64 of a-z, 0-9 and "._@-"');
export const pem = z.string().describe('PEM.');
export const pasted = z.string().min(1).describe('PEM or base64, with any text around it.');
export const serial = z.string().min(1).max(200).describe('Hexadecimal, in either case, colons allowed.');

const MILLISECONDS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, y: 365 * 86_400_000 };

/** Parses to milliseconds. */
export const duration = z
  .string()
  .regex(/^[1-9]\d{0,8}[smhdy]$/, 'must be a duration such as 30d, in s, m, h, d or y')
  .transform((text) => parseInt(text, 10) * MILLISECONDS[text.at(-1) as keyof typeof MILLISECONDS])
  .refine((milliseconds) => milliseconds <= 100 * MILLISECONDS.y, 'must be at most 100y');

export const pageSize = z.coerce.number<number>().int().min(1).max(1000).default(100);

export const name = z.strictObject({ type: z.enum(['dns', 'ip', 'email', 'uri']), value: z.string() });

const patterns = z
  .array(z.string().regex(/^[!-~]{1,2000}$/))
  .max(100)
  .optional();
export const namePatterns = z
  .strictObject({ dns: patterns, ip: patterns, email: patterns, uri: patterns })
  .describe(
    'As in a profile, such as `{"dns": ["*.example.internal"]}`. A type that is left out is refused.',
  );

export const problem = z.strictObject({
  title: z.string(),
  status: z.int(),
  code: z.string().describe('Stable, unlike `detail`.'),
  detail: z.string(),
});

export const pageQuery = z.strictObject({ cursor: label.optional(), limit: pageSize });
