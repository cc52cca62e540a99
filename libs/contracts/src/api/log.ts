import { z } from 'zod';
import { count } from './values.ts';

export const frozenTree = z.strictObject({
  name: z.string(),
  size: count.describe('Its final number of entries.'),
  successor: z.string().describe('The tree that follows it, under new keys.'),
});
