import { z } from 'zod';
import { count } from './values.ts';

const half = z.strictObject({
  algorithm: z.string(),
  place: z.string().describe('`store`, `hsm:<name>` or `oracle:<name>`.'),
});

const heldKey = z.strictObject({
  name: z.string(),
  algorithm: z.string(),
  state: z.enum(['active', 'offline', 'damaged']),
  halves: z.array(half).describe('Two for a composite key, else one; none unless the key is active.'),
});

export const heldKeyPage = z.strictObject({ items: z.array(heldKey), nextCursor: z.string().nullable() });

export const masterKeyRotation = z.strictObject({
  generation: count.describe("Counts the installation's master keys, from 1."),
  isChanged: z.boolean().describe('False if your next key was in use already.'),
  file: z.string().describe('Where the signing service reads the master key.'),
  oldKeyFile: z
    .string()
    .nullable()
    .describe('Where the old key was kept. Null if the file is your own, which you now have to replace.'),
});
