import { decodeText } from '@rootline/codec';
import type { z } from 'zod';

/** Gives nothing for an answer of another shape. The parsers' own messages would quote it. */
export function readJsonAnswer<Value>(schema: z.ZodType<Value>, body: Uint8Array): Value | undefined {
  try {
    return schema.parse(JSON.parse(decodeText(body)));
  } catch {
    return undefined;
  }
}
