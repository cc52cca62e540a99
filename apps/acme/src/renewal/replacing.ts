import { PkiError } from '@rootline/errors';
import { type Order, orderStatus } from '../orders/order.ts';
import type { Orders } from '../orders/orders.ts';
import { certificateIdOf, parseCertificateId } from './certificate-id.ts';

export function alreadyReplaced(): PkiError {
  return new PkiError(
    'ALREADY_REPLACED',
    'another order replaces this certificate; order without "replaces"',
  );
}

/** Another CA's id may have a serial or a key identifier that none of ours could. */
function normalized(id: string): string | undefined {
  try {
    return certificateIdOf(parseCertificateId(id));
  } catch (error) {
    if (id.includes('.')) return undefined;
    throw error;
  }
}

/**
 * RFC 9773 §5: the order whose certificate a new one replaces. An id from another account or another CA is
 * ignored, where the RFC prefers a refusal: clients that were moved here send one, and would never renew.
 */
export async function findPredecessor(
  orders: Orders,
  accountId: string,
  { replaces, identifiers }: Pick<Order, 'replaces' | 'identifiers'>,
  now: Date,
): Promise<Order | undefined> {
  const id = replaces === null ? undefined : normalized(replaces);
  const old = id === undefined ? undefined : await orders.findByCertificate(accountId, id);
  if (!old) return undefined;
  if (!old.identifiers.some(({ value }) => identifiers.some((wanted) => wanted.value === value)))
    throw new PkiError(
      'REQUEST_INVALID',
      'the certificate in "replaces" has none of the ordered identifiers',
    );
  const successor = old.replacedBy === null ? undefined : await orders.find(old.replacedBy);
  if (successor && orderStatus(successor, now) !== 'invalid') throw alreadyReplaced();
  return old;
}
