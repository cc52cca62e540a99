import { PATHS } from '../urls.ts';
import { Refusal } from '../problems.ts';

/**
 * How many requests may be under way when one more begins. New clients are turned away first and new orders
 * next, so that under overload the work that was begun gets finished.
 */
const ROOM: Readonly<Partial<Record<string, number>>> = {
  [PATHS.newAccount]: 128,
  [PATHS.profileNewAccount]: 128,
  [PATHS.newOrder]: 256,
  [PATHS.profileNewOrder]: 256,
};
const ROOM_FOR_THE_REST = 2048;

/** They wait for subscribers' servers, which could otherwise hold every place. Their own limits apply. */
const WAITING_FOR_OTHERS: readonly string[] = [PATHS.challenge, PATHS.finalize];

/** Sheds load before a signature is checked. A request counts only once all of it has arrived. */
export class Admission {
  #underWay = 0;

  async run<Sender, Result>(
    path: string,
    authenticate: () => Promise<Sender>,
    handle: (sender: Sender) => Promise<Result>,
  ): Promise<Result> {
    const room = ROOM[path] ?? ROOM_FOR_THE_REST;
    // A Refusal, since any other would be logged as a warning, once for each client.
    if (this.#underWay >= room)
      throw new Refusal('OVERLOADED', `${room} or more requests are under way; try again shortly`, {});
    this.#underWay++;
    let answer: Promise<Result>;
    try {
      answer = handle(await authenticate());
      if (!WAITING_FOR_OTHERS.includes(path)) await answer;
    } finally {
      this.#underWay--;
    }
    return answer;
  }
}
