import { type IssuedCertificate, required } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { parseCertificate } from '@rootline/x509';
import type { Accounts } from '../accounts/accounts.ts';
import type { Backend, Enrollment } from '../backend.ts';
import { toProblem } from '../problems.ts';
import { certificateIdOf } from '../renewal/certificate-id.ts';
import {
  assertFinalizable,
  assertStillAuthorized,
  isForDevice,
  isRepeatedFinalize,
  type Order,
  subjectKeysOf,
} from './order.ts';
import type { Issued, Orders } from './orders.ts';
import { toBackendOrder } from './placing.ts';

export interface FinalizerParts {
  readonly orders: Orders;
  readonly accounts: Accounts;
  readonly backend: Pick<Backend, 'issueOrder' | 'abandonOrder' | 'checkAccount'>;
  readonly enrollment: Pick<Enrollment, 'issueAttested'>;
  /** Rejects if CAA no longer permits one of the order's names. */
  readonly recheckCaa: (order: Order, now: Date) => Promise<void>;
}

const RESUMED_AT_ONCE = 100;
const KEY_REFUSALS = ['KEY_TYPE_FORBIDDEN', 'KEY_COMPROMISED', 'CSR_REFUSED'];

const isFinal = (error: unknown): error is PkiError =>
  error instanceof PkiError && error.kind !== 'unavailable';

/** Turns ready orders into certificates. The order's id is the CA's idempotency key, so each has one. */
export class Finalizer {
  readonly #parts: FinalizerParts;

  constructor(parts: FinalizerParts) {
    this.#parts = parts;
  }

  /** After an `unavailable` error the order stays `processing`, and `resume` completes it. */
  async finalize(found: Order, csr: Uint8Array, now: Date): Promise<Order> {
    const { orders, accounts, recheckCaa } = this.#parts;
    let order = found;
    if (!isRepeatedFinalize(order, csr)) {
      assertFinalizable(order, now);
      // RFC 8555 §11.1: not the key of any account.
      if (await accounts.hasAnyKey(subjectKeysOf(order, csr))) {
        throw new PkiError('CSR_REFUSED', "the certificate's key must not be an account's key");
      }
      // It may be slow or fail for a moment, so it comes while the order is still ready and its authority unread.
      await recheckCaa(order, now);
      order = await orders.beginProcessing(order.id, csr);
      // A concurrent request with another CSR came first.
      if (!isRepeatedFinalize(order, csr))
        throw new PkiError('ORDER_NOT_READY', 'another request has finalized the order meanwhile');
    }
    if (order.status !== 'processing') return order;

    const outcome = await this.#issue(order, now);
    // RFC 8555 §7.4: after badCSR the order should take a corrected one.
    const isKeyRefused = outcome instanceof PkiError && KEY_REFUSALS.includes(outcome.code);
    const ended = await (isKeyRefused ? orders.reopen(order) : this.#conclude(order, outcome));
    if (!(outcome instanceof PkiError) || (ended.status === 'valid' && isRepeatedFinalize(ended, csr)))
      return ended;
    throw outcome;
  }

  /** A client that polls is not there to send another CSR, so any refusal ends the order. */
  async resume(now: Date): Promise<void> {
    const unfinished = await this.#parts.orders.claimUnfinished(RESUMED_AT_ONCE);
    const issuing = unfinished.map(async (order) =>
      order.status === 'invalid'
        ? this.#abandon(order)
        : this.#conclude(order, await this.#issue(order, now)),
    );
    await Promise.allSettled(issuing);
    await Promise.all(issuing);
  }

  async #conclude(order: Order, outcome: Issued | PkiError): Promise<Order> {
    const { orders } = this.#parts;
    const ended = await orders.conclude(
      order,
      outcome instanceof PkiError ? { error: toProblem(outcome) } : outcome,
    );
    // If the CA is away, `resume` does it later.
    if (ended.status === 'invalid') await this.#abandon(ended).catch(() => undefined);
    return ended;
  }

  /** An invalid order leaves no live certificate, although an earlier or a concurrent try may have had one signed. */
  async #abandon({ id }: Order): Promise<void> {
    await this.#parts.backend.abandonOrder({ orderId: id });
    await this.#parts.orders.markAbandoned(id);
  }

  async #ask(order: Order): Promise<{ issued?: IssuedCertificate | undefined }> {
    const { backend, enrollment } = this.#parts;
    const request = { orderId: order.id, csr: order.csr ?? undefined };
    if (!isForDevice(order)) return backend.issueOrder({ ...request, order: toBackendOrder(order) });
    await backend.checkAccount({ account: order.account });
    return enrollment.issueAttested({ ...request, authorizationIds: [...order.authorizationIds] });
  }

  /** Resolves with a final refusal, and rejects if another try may succeed. */
  async #issue(order: Order, now: Date): Promise<Issued | PkiError> {
    try {
      assertStillAuthorized(order, now);
      const { serial, certificate } = required((await this.#ask(order)).issued, 'certificate');
      const leaf = parseCertificate(certificate);
      return { serial, certificateId: certificateIdOf(leaf), notAfter: leaf.notAfter };
    } catch (error) {
      if (isFinal(error)) return error;
      throw error;
    }
  }
}
