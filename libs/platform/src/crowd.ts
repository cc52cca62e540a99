import { networkOf } from './limiter.ts';

interface Group<Member> {
  readonly network: string;
  /** With their weights, the oldest first. */
  readonly members: Map<Member, number>;
  weight: number;
}

/**
 * Clients that share something scarce. When it runs out, the oldest member from the network that has most of it
 * makes room, so that nobody can lock others out by taking it first.
 */
export class Crowd<Member> {
  readonly #limit: number;
  readonly #drop: (member: Member) => void;
  readonly #isSpared: (member: Member) => boolean;
  readonly #byNetwork = new Map<string, Group<Member>>();
  readonly #byMember = new Map<Member, Group<Member>>();
  #weight = 0;

  constructor(
    limit: number,
    drop: (member: Member) => void,
    isSpared: (member: Member) => boolean = () => false,
  ) {
    this.#limit = limit;
    this.#drop = drop;
    this.#isSpared = isSpared;
  }

  /** Adds the member, or to its weight. A Unix socket has no address. */
  add(member: Member, address: string | undefined, weight = 1): void {
    const group = this.#byMember.getOrInsertComputed(member, () =>
      this.#byNetwork.getOrInsertComputed(networkOf(address ?? ''), (network) => ({
        network,
        members: new Map(),
        weight: 0,
      })),
    );
    group.members.set(member, (group.members.get(member) ?? 0) + weight);
    group.weight += weight;
    this.#weight += weight;
    while (this.#weight > this.#limit) {
      const next = this.#nextToDrop() ?? member;
      if (!this.delete(next)) return;
      this.#drop(next);
    }
  }

  /** Makes it the youngest. */
  renew(member: Member): void {
    const members = this.#byMember.get(member)?.members;
    const weight = members?.get(member) ?? 0;
    if (members?.delete(member)) members.set(member, weight);
  }

  /** False if it was no member. */
  delete(member: Member): boolean {
    const group = this.#byMember.get(member);
    if (!group) return false;
    const weight = group.members.get(member) ?? 0;
    group.weight -= weight;
    this.#weight -= weight;
    group.members.delete(member);
    if (group.members.size === 0) this.#byNetwork.delete(group.network);
    return this.#byMember.delete(member);
  }

  #nextToDrop(): Member | undefined {
    let next: Member | undefined;
    let heaviest = 0;
    for (const { members, weight } of this.#byNetwork.values()) {
      const oldest = weight > heaviest ? members.keys().find((member) => !this.#isSpared(member)) : undefined;
      if (oldest !== undefined) [next, heaviest] = [oldest, weight];
    }
    return next;
  }
}
