import { PkiError } from '@rootline/errors';

/** An owner, an idempotency key or an id: safe in a log line, a header and an index. */
export const LABEL = /^[!-~]{1,200}$/;
export const LABEL_RULE = 'must be 1 to 200 printable ASCII characters without spaces';

export function assertLabel(field: string, value: string): void {
  if (!LABEL.test(value)) throw new PkiError('REQUEST_INVALID', `${field} ${LABEL_RULE}`);
}
