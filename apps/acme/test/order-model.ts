// RFC 8555 §7.1.6 and RFC 9773 §5 as plain objects, sharing no code with the server. Times are in minutes.

const DAY = 24 * 60;

export interface ModelAuthorization {
  id: string;
  name: string;
  status: 'pending' | 'valid' | 'invalid' | 'deactivated' | 'expired';
  challenge: 'pending' | 'processing' | 'done';
  expires: number;
}

export interface ModelOrder {
  id: string;
  status: 'pending' | 'ready' | 'processing' | 'valid' | 'invalid';
  authorizations: ModelAuthorization[];
  expires: number;
  csr?: number;
  replaces?: ModelOrder;
}

export type CaMood = 'issues' | 'is down' | 'refuses' | 'refuses the key';

const isLive = ({ status }: ModelAuthorization) => status === 'pending' || status === 'valid';

export class OrderModel {
  now = 0;
  readonly orders: ModelOrder[] = [];
  readonly authorizations: ModelAuthorization[] = [];

  reusable(name: string) {
    return this.authorizations.filter(
      (one) => one.name === name && one.status === 'valid' && one.expires > this.now + 60,
    );
  }

  /** The code with which an order that replaces `old` is refused, if it is. */
  objectionTo(old: ModelOrder, names: string[]) {
    if (!old.authorizations.some(({ name }) => names.includes(name))) return 'REQUEST_INVALID';
    const isReplaced = this.orders.some(({ replaces, status }) => replaces === old && status !== 'invalid');
    return isReplaced ? 'ALREADY_REPLACED' : undefined;
  }

  place(id: string, wanted: { id: string; name: string }[], replaces?: ModelOrder) {
    const reused = wanted.map((one) => this.authorizations.find((known) => known.id === one.id));
    const expires = Math.min(this.now + DAY, ...reused.map((one) => one?.expires ?? Infinity));
    const authorizations = wanted.map(
      (one, at): ModelAuthorization =>
        reused[at] ?? { ...one, status: 'pending', challenge: 'pending', expires },
    );
    this.authorizations.push(...authorizations.filter((one) => !reused.includes(one)));
    this.orders.push({ id, status: 'pending', authorizations, expires, replaces });
  }

  /** Whether the challenge starts. */
  answer(authorization: ModelAuthorization) {
    const starts = authorization.challenge === 'pending';
    if (starts) authorization.challenge = 'processing';
    return starts;
  }

  conclude(authorization: ModelAuthorization, passes: boolean) {
    if (authorization.challenge !== 'processing') return;
    authorization.challenge = 'done';
    if (authorization.status !== 'pending') return;
    authorization.status = passes ? 'valid' : 'invalid';
    if (passes) authorization.expires = this.now + DAY;
  }

  deactivate(authorization: ModelAuthorization) {
    if (isLive(authorization)) authorization.status = 'deactivated';
  }

  /** Whether the request succeeds. */
  finalize(order: ModelOrder, csr: number, ca: CaMood) {
    if (order.status === 'ready') Object.assign(order, { status: 'processing', csr });
    if (order.csr !== csr) return false;
    if (order.status === 'processing' && ca === 'refuses the key' && this.#isAuthorized(order))
      Object.assign(order, { status: 'ready', csr: undefined });
    this.resume(order, ca);
    return order.status === 'valid';
  }

  resume(order: ModelOrder, ca: CaMood) {
    if (order.status !== 'processing') return;
    if (!this.#isAuthorized(order)) order.status = 'invalid';
    else if (ca !== 'is down') order.status = ca === 'issues' ? 'valid' : 'invalid';
  }

  /** The transitions that nobody asks for. */
  settle() {
    for (const one of this.authorizations) if (isLive(one) && one.expires <= this.now) one.status = 'expired';
    for (const order of this.orders) {
      if (order.status !== 'pending' && order.status !== 'ready') continue;
      if (order.expires <= this.now || !order.authorizations.every(isLive)) order.status = 'invalid';
      else if (this.#isAuthorized(order)) order.status = 'ready';
    }
  }

  #isAuthorized({ expires, authorizations }: ModelOrder) {
    return expires > this.now && authorizations.every(({ status }) => status === 'valid');
  }
}
