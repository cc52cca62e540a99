import { z } from 'zod';
import { duration, label, namePatterns, ownerName, role, time } from './values.ts';

const scope = { profiles: z.array(z.string()).nullable(), names: namePatterns.nullable() };

export const apiKeyRequest = z
  .strictObject({
    role,
    owner: ownerName.describe('Such as `payments`. What the key issues belongs to `key:payments`.'),
    lifetime: duration.prefault('90d').describe('At most `2y`.'),
    profiles: z.array(label).min(1).max(100).optional().describe('For an issuer, which must have them.'),
    names: namePatterns.optional(),
  })
  .refine(
    ({ role, profiles, names }) => (role === 'issuer' ? profiles && names : !profiles && !names),
    'must have profiles and names if the role is issuer, and otherwise neither',
  );

export const apiKey = z.strictObject({
  id: z.string(),
  role,
  owner: z.string(),
  ...scope,
  status: z.enum(['valid', 'expired', 'revoked']),
  createdBy: z.string(),
  createdAt: time,
  expiresAt: time,
  revokedAt: time.nullable(),
});

export const newApiKey = apiKey.extend({ key: z.string().describe('Shown this once.') });
export const apiKeyPage = z.strictObject({ items: z.array(apiKey), nextCursor: z.string().nullable() });

export const whoami = z.strictObject({
  kind: z.enum(['key', 'cert', 'oidc', 'console']),
  actor: z.string().describe('How events name this caller.'),
  owner: z.string(),
  role: role.nullable().describe('Null for a certificate that matches no rule.'),
  ...scope,
  certificate: z.string().nullable().describe('The serial of the client certificate.'),
});
