import type { Socket } from 'node:net';
import type { CertifiedCaller } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { endsOf } from '../http/slow-clients.ts';

export interface ConnectionLimits {
  /** Connections that have shown no identity yet. */
  readonly anonymous: number;
  readonly perCaller: number;
  /** Connections to the public contract, which anyone can open. */
  readonly public: number;
}

/** A port's connections, counted so that neither strangers nor one caller can crowd out the rest. */
export class Connections {
  readonly #limits: ConnectionLimits;
  readonly #anonymous = new Map<string, Socket>();
  readonly #public = new Set<Socket>();
  readonly #byCaller = new Map<CertifiedCaller, Set<Socket>>();

  constructor(limits: ConnectionLimits) {
    this.#limits = limits;
  }

  /** At the limit the oldest stranger makes room: an honest handshake is over in milliseconds. */
  add(tcp: Socket): void {
    const ends = endsOf(tcp);
    this.#anonymous.get(ends)?.destroy();
    this.#anonymous.set(ends, tcp);
    tcp.once('close', () => this.#anonymous.get(ends) === tcp && this.#anonymous.delete(ends));
    for (const [key, oldest] of this.#anonymous) {
      if (this.#anonymous.size <= this.#limits.anonymous) break;
      this.#anonymous.delete(key);
      oldest.destroy();
    }
  }

  /** Counts an added connection against its caller from now on. */
  assign(socket: Socket, caller: CertifiedCaller): void {
    const { perCaller } = this.#limits;
    const own = this.#byCaller.getOrInsertComputed(caller, () => new Set());
    if (own.size >= perCaller) {
      throw new PkiError('OVERLOADED', `${caller} has reached the limit of ${perCaller} connections`);
    }
    this.#anonymous.delete(endsOf(socket));
    own.add(socket.once('close', () => own.delete(socket)));
  }

  /** Here too the oldest makes room, so that idle strangers cannot lock the API's callers out. */
  assignToPublic(socket: Socket): void {
    this.#anonymous.delete(endsOf(socket));
    this.#public.add(socket.once('close', () => this.#public.delete(socket)));
    for (const oldest of this.#public) {
      if (this.#public.size <= this.#limits.public) break;
      this.#public.delete(oldest);
      oldest.destroy();
    }
  }

  destroyAll(): void {
    for (const group of [this.#anonymous, this.#public, ...this.#byCaller.values()]) {
      for (const socket of group.values()) socket.destroy();
    }
  }
}
