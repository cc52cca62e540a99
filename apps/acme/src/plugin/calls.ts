import { PkiError } from '@rootline/errors';
import type { Logger } from '@rootline/platform';
import { z } from 'zod';

const MAX_RUNNING = 1000;
const MAX_REASON_LENGTH = 1000;

const Refused = z.object({
  ok: z.literal(false),
  reason: z.string().transform((reason) => reason.slice(0, MAX_REASON_LENGTH)),
});

// The Response of a `fetch` inherits an `ok`, which is true also when its body says no.
const HasOwnOk = z.custom(
  (value) => Object.hasOwn(Object(value) as object, 'ok'),
  'it has no member "ok" of its own',
);

export function verdictOf<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodType<({ ok: true } & z.output<z.ZodObject<Shape>>) | z.output<typeof Refused>> {
  return HasOwnOk.pipe(
    z.discriminatedUnion('ok', [z.object({ ...shape, ok: z.literal(true) }), Refused]) as never,
  );
}

export const PlainVerdict = verdictOf({});

/** The one way into the user's code. */
export class Calls {
  readonly #deadlineMs: number;
  readonly #logger: Logger;
  readonly #running = new Set<AbortController>();
  #isStopped = false;

  constructor(deadlineMs: number, logger: Logger) {
    this.#deadlineMs = deadlineMs;
    this.#logger = logger;
  }

  /** Ends by the deadline, whatever `call` does. It rejects only as unavailable, with none of the user's text. */
  async ask<Result>(
    port: string,
    expected: z.ZodType<Result>,
    call: (signal: AbortSignal) => Promise<unknown>,
  ): Promise<Result> {
    if (this.#isStopped) throw new PkiError('UNAVAILABLE', 'the server is stopping');
    if (this.#running.size >= MAX_RUNNING)
      throw new PkiError('OVERLOADED', `${MAX_RUNNING} calls are already waiting for an answer`);
    const controller = new AbortController();
    const { signal } = controller;
    const { promise: ended, reject } = Promise.withResolvers<never>();
    signal.addEventListener('abort', () => reject(signal.reason));
    const late = (): void => controller.abort(new Error(`no answer within ${this.#deadlineMs} ms`));
    const timer = setTimeout(late, this.#deadlineMs);
    this.#running.add(controller);
    try {
      const { data, error } = expected.safeParse(await Promise.race([ended, Promise.try(call, signal)]));
      if (error) throw new TypeError(`its result breaks the contract: ${z.prettifyError(error)}`);
      return data;
    } catch (error) {
      this.#logger.error({ err: error }, `${port} failed`);
      throw new PkiError('UNAVAILABLE', `${port} gave no answer; try again later`);
    } finally {
      clearTimeout(timer);
      this.#running.delete(controller);
    }
  }

  stop(): void {
    this.#isStopped = true;
    for (const controller of this.#running) controller.abort(new Error('the application is closing'));
  }
}
