import { bytesEqual, fromBase64Url } from '@rootline/codec';
import type { PublicKey } from '@rootline/crypto';
import { hasKind, PkiError } from '@rootline/errors';
import { acceptRequest, assertAsksFor, quoteName } from '@rootline/x509';
import type { AccountFacts } from '../accounts/account.ts';
import {
  type AuthorizationState,
  authorizationStatus,
  type Challenge,
  type Identifier,
  isHostName,
} from '../authorizations/authorization.ts';
import { type Problem, refusalOf, type Subproblem, toProblem, toSubproblem } from '../problems.ts';

export interface OrderAuthorization extends AuthorizationState {
  readonly id: string;
  readonly identifier: Identifier;
  readonly challengeType: Challenge['type'] | null;
  readonly error: Problem | null;
}

export interface Order {
  readonly id: string;
  readonly accountId: string;
  readonly isAccountActive: boolean;
  readonly account: AccountFacts;
  readonly profile: string;
  readonly identifiers: readonly Identifier[];
  readonly authorizationIds: readonly string[];
  /** Without those that have been purged. */
  readonly authorizations: readonly OrderAuthorization[];
  /** As stored; `orderStatus` gives the one that counts. */
  readonly status: 'pending' | 'processing' | 'valid' | 'invalid';
  readonly expiresAt: Date;
  readonly notBefore: Date | null;
  readonly notAfter: Date | null;
  readonly replaces: string | null;
  readonly replacedBy: string | null;
  readonly csr: Uint8Array | null;
  readonly serial: string | null;
  readonly error: Problem | null;
}

export const isForDevice = ({ identifiers }: Pick<Order, 'identifiers'>): boolean =>
  !identifiers.every(isHostName);

/** RFC 8555 §7.1.6. */
export function orderStatus(order: Order, now: Date): Order['status'] | 'ready' {
  if (order.status !== 'pending') return order.status;
  const statuses = order.authorizations.map((authorization) => authorizationStatus(authorization, now));
  const isDoomed = statuses.some((status) => status !== 'pending' && status !== 'valid');
  // An authorization that is gone from storage proves nothing.
  if (order.expiresAt <= now || isDoomed || statuses.length !== order.identifiers.length) return 'invalid';
  return statuses.includes('pending') ? 'pending' : 'ready';
}

/** Why an order is invalid, for clients that do not look at its authorizations. */
export function orderError(order: Order, now: Date): Problem | undefined {
  if (order.error || orderStatus(order, now) !== 'invalid') return order.error ?? undefined;
  const isLate = order.expiresAt <= now;
  const subproblems = order.authorizations.flatMap((authorization): Subproblem[] => {
    const { identifier, error } = authorization;
    const status = authorizationStatus(authorization, now);
    if ((status === 'invalid' || status === 'revoked') && error) return [{ ...error, identifier }];
    if (status === 'pending' || status === 'valid' || isLate) return [];
    const detail = `the authorization for ${quoteName(identifier.value)} is ${status}`;
    return [toSubproblem(new PkiError('AUTHORIZATION_FAILED', detail), identifier)];
  });
  return toProblem(
    subproblems.length > 0
      ? refusalOf(subproblems)
      : new PkiError('ORDER_EXPIRED', 'the order expired before it was finalized'),
  );
}

export function assertFinalizable(order: Order, now: Date): void {
  const status = orderStatus(order, now);
  if (status !== 'ready') {
    throw new PkiError('ORDER_NOT_READY', `the order is ${status}; only a ready order can be finalized`);
  }
}

/** Authority can end while an order waits for the CA (RFC 8555 §7.3.6, §7.5.2). */
export function assertStillAuthorized(order: Order, now: Date): void {
  if (!order.isAccountActive) {
    throw new PkiError('ACCOUNT_DEACTIVATED', 'the account was deactivated before the CA could issue');
  }
  if (orderStatus({ ...order, status: 'pending' }, now) !== 'ready') {
    throw new PkiError(
      'AUTHORIZATION_ENDED',
      'the order or an authorization ended before the CA could issue',
    );
  }
}

/** A client that lost the answer to its finalize, or got a 503, may send the same CSR again. */
export function isRepeatedFinalize(order: Order, csr: Uint8Array): boolean {
  return order.status !== 'invalid' && order.csr !== null && bytesEqual(order.csr, csr);
}

export function decodeCsr(text: string): Uint8Array {
  try {
    return fromBase64Url(text);
  } catch {
    throw new PkiError('CSR_REFUSED', '"csr" must be DER in base64url, without padding or PEM lines');
  }
}

/** Refuses an unfit CSR. The CA would too, but this leaves the order ready for a corrected CSR (RFC 8555 §7.4). */
export function subjectKeysOf(order: Order, csr: Uint8Array): PublicKey[] {
  try {
    const request = acceptRequest(csr);
    if (!isForDevice(order)) assertAsksFor(request, order.identifiers.filter(isHostName));
    return [request.publicKey, ...(request.altPublicKey ? [request.altPublicKey] : [])];
  } catch (error) {
    throw hasKind(error, 'invalid') ? new PkiError('CSR_REFUSED', error.message) : error;
  }
}
