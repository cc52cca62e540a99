import { z } from 'zod';
import { time } from './values.ts';

const check = z.strictObject({
  name: z.string(),
  status: z.enum(['ok', 'warning', 'failed']),
  detail: z.string(),
  remedy: z.string().nullable().describe('What to do. Null if the status is ok.'),
});

export const health = z.strictObject({
  time: time.describe("The server's clock."),
  checks: z.array(check),
});
