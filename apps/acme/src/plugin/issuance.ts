import { bytesEqual, toPem, utf8 } from '@rootline/codec';
import { messageOf, PkiError } from '@rootline/errors';
import { parseRequest, quoteName } from '@rootline/x509';
import { z } from 'zod';
import { isForDevice } from '../orders/order.ts';
import { Orders } from '../orders/orders.ts';
import { authorize, type Wanted } from './authorizer.ts';
import { verdictOf } from './calls.ts';
import type { Certificates, Chain, Kept } from './certificates.ts';
import { checkIssued } from './check-issued.ts';
import { findAttestations } from './devices.ts';
import type { Parts } from './parts.ts';
import type { AcmeOrder, Attestation } from './ports.ts';

const Issued = verdictOf({
  chain: z.union([z.string().transform((text) => utf8(text)), z.instanceof(Uint8Array)]),
});

/** Asks the user's authorizer and issuer. */
export class Issuance {
  readonly profiles: ReadonlyMap<string, string>;
  readonly #parts: Parts;
  readonly #certificates: Certificates;
  /** By order and CSR. The finalizer tries again every two seconds, however long the issuer takes. */
  readonly #running = new Map<string, Promise<Kept>>();

  constructor(parts: Parts, certificates: Certificates) {
    this.#parts = parts;
    this.#certificates = certificates;
    this.profiles = new Map(Object.entries(parts.options.issuer.profiles ?? { default: 'The only profile' }));
  }

  /** Rejects unless the profile is offered and the authorizer agrees. */
  async authorize(
    stage: 'order' | 'issue',
    wanted: Wanted,
    attestations: Attestation[] = [],
  ): Promise<AcmeOrder> {
    return authorize(
      this.#parts,
      stage,
      { ...wanted, profile: this.#profileNamed(wanted.profile) },
      attestations,
    );
  }

  issue(orderId: string, csr: Uint8Array): Promise<Kept> {
    const key = `${orderId} ${Buffer.from(csr).toString('base64')}`;
    const running =
      this.#running.get(key) ?? this.#issue(orderId, csr).finally(() => this.#running.delete(key));
    this.#running.set(key, running);
    return running;
  }

  #profileNamed(asked: string): string {
    const names = [...this.profiles.keys()];
    const name = asked || (names[0] as string);
    if (this.profiles.has(name)) return name;
    throw new PkiError(
      'PROFILE_UNKNOWN',
      `no profile ${quoteName(name)} is offered; the profiles are ${names.join(', ')}`,
    );
  }

  async #issue(orderId: string, csr: Uint8Array): Promise<Kept> {
    const { options, database, calls } = this.#parts;
    const order = await new Orders(database).find(orderId);
    if (!order) throw new PkiError('NOT_FOUND', 'there is no such order');
    const request = parseRequest(csr);
    const attested = isForDevice(order) ? await findAttestations(database, order) : [];
    if (attested.some(({ publicKey }) => request.altPublicKey || !bytesEqual(publicKey, request.spki)))
      throw new PkiError('CSR_REFUSED', "the CSR's key is not the attested key");
    const earlier = await this.#certificates.find('order_id', orderId);
    if (earlier) return earlier;

    const authorized = await this.authorize(
      'issue',
      order,
      attested.map(({ attestation }) => attestation),
    );
    const question = {
      ...structuredClone(authorized),
      idempotencyKey: orderId,
      publicKey: toPem('PUBLIC KEY', request.spki),
      csr: toPem('CERTIFICATE REQUEST', csr),
    };
    const verdict = await calls.ask('the issuer', Issued, (signal) => options.issuer.issue(question, signal));
    if (!verdict.ok) throw new PkiError('ISSUANCE_REFUSED', verdict.reason);
    let chain: Chain;
    try {
      chain = checkIssued(verdict.chain, order, request, new Date());
    } catch (error) {
      throw this.#withhold(orderId, messageOf(error));
    }
    const kept = await this.#certificates.keep(order, chain);
    if (!kept) throw this.#withhold(orderId, "another order's certificate has its serial number");
    return kept;
  }

  /** It may be someone else's certificate, so it is not revoked, and the client learns nothing of it. */
  #withhold(orderId: string, flaw: string): PkiError {
    this.#parts.logger.error({ orderId, flaw }, "the issuer's certificate was withheld");
    return new PkiError(
      'ISSUER_ANSWER_INVALID',
      "the issuer's certificate does not fit the order; the server's log has the cause",
    );
  }
}
