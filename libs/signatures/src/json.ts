import { type ErrorCode, PkiError } from '@rootline/errors';
import type { z } from 'zod';

const strictUtf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** A refusal names the place of the fault, and quotes nothing. */
export function readAs<Value>(
  schema: z.ZodType<Value>,
  value: unknown,
  code: ErrorCode,
  what: string,
): Value {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0] as z.core.$ZodIssue;
  throw new PkiError(
    code,
    `${what} is wrong${path.length > 0 ? ` at "${path.join('.')}"` : ''} (${message})`,
  );
}

export function parseJson(text: Uint8Array | string, code: ErrorCode, what: string): unknown {
  try {
    return JSON.parse(typeof text === 'string' ? text : strictUtf8.decode(text));
  } catch {
    throw new PkiError(code, `${what} is not JSON`);
  }
}
