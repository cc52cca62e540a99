import { PkiError } from '@rootline/errors';
import { z } from 'zod';
import type { JsonObject } from './jws.ts';

/** Undefined for a POST-as-GET (RFC 8555 §6.3). */
export type Payload = JsonObject | undefined;

const MAX_LIST_LENGTH = 1000;

export const jsonObject = z.record(z.string(), z.unknown());

/** Counts before it looks at the items, since each bad item costs an error object. */
export function listOf<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z.array(z.unknown()).max(MAX_LIST_LENGTH).pipe(z.array(item));
}

/** Members that the schema does not name are ignored, as RFC 8555 §7.3 asks. */
export function readPayload<Value>(schema: z.ZodType<Value>, payload: Payload): Value {
  if (!payload) throw new PkiError('REQUEST_INVALID', 'this resource needs a payload, not a POST-as-GET');
  const result = schema.safeParse(payload);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new PkiError(
    'REQUEST_INVALID',
    `"${issue?.path.join('.') ?? ''}" in the payload: ${issue?.message ?? ''}`,
  );
}

export function assertPostAsGet(payload: Payload): void {
  if (payload)
    throw new PkiError('REQUEST_INVALID', 'read this resource with a POST-as-GET, whose payload is ""');
}
