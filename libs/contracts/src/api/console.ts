import { z } from 'zod';
import { count, ownerName, time } from './values.ts';

const role = z.enum(['admin', 'auditor']);
const json = z.record(z.string(), z.unknown());

export const byUser = z.strictObject({ name: ownerName });

export const linkRequest = z.strictObject({
  user: ownerName.describe('It is created if it is new.'),
  role: role.optional().describe('Without it a user keeps its role, and a new one is an admin.'),
});
export const link = z.strictObject({
  url: z.string().describe('It works once.'),
  user: z.string(),
  role,
  expiresAt: time,
});

export const user = z.strictObject({ name: z.string(), role, passkeys: count, createdAt: time });
export const userPage = z.strictObject({ items: z.array(user), nextCursor: z.string().nullable() });

export const passkeyRequest = z.strictObject({
  name: z.string().regex(/^[^\p{Cc}\p{Cs}]{1,100}$/u, 'must be 1 to 100 printable characters'),
  response: json.describe("The credential's `toJSON()`."),
});
export const passkey = z.strictObject({
  id: z.string(),
  name: z.string(),
  createdAt: time,
  usedAt: time.nullable(),
});
export const passkeyList = z.strictObject({ items: z.array(passkey) });

/** What signing in answers. */
export interface SignedIn {
  readonly user: string;
  readonly role: z.output<typeof role>;
  readonly hasPasskey: boolean;
}
