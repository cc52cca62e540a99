import { codeOf, PkiError } from '@rootline/errors';
import { type Metrics, pause, type Telemetry, toPublicError } from '@rootline/platform';
import type { Attempt, Authorizations } from '../authorizations/authorizations.ts';
import type { Limit } from '../limits/limits.ts';
import { type Problem, toProblem } from '../problems.ts';

/** Resolves if the subscriber has proved control. It must end soon after `signal` aborts. */
export type Validate = (attempt: Attempt, signal: AbortSignal) => Promise<void>;

export interface ValidationRules {
  readonly validate: Validate;
  /** How long a passed challenge counts. */
  readonly lifetimeMs: number;
  /** By account. */
  readonly failures: Limit;
}

const MAX_RUNNING = 1000;
// So that one client, with names that never answer, cannot take every place.
const MAX_RUNNING_PER_CLIENT = 250;
const TRY_DEADLINE_MS = 8000;
// A subscriber's server or DNS record may be a moment late (RFC 8555 §8.2). A server's wrong answer is final.
const RETRY_PAUSES_MS = [250, 1000];
const RETRIED_CODES = ['VALIDATION_DNS_FAILED', 'VALIDATION_RECORD_WRONG', 'VALIDATION_CONNECTION_FAILED'];

export function outcomeCounter(metrics: Metrics): ReturnType<Metrics['counter']> {
  return metrics.counter('acme_validations_total', 'Challenges concluded.', ['type', 'outcome']);
}

/** The validations that this process runs. One that it does not conclude is taken up again later. */
export class Validations {
  readonly #authorizations: Authorizations;
  readonly #rules: ValidationRules;
  readonly #telemetry: Telemetry;
  readonly #outcomes;
  readonly #running = new Map<AbortController, Promise<void>>();
  readonly #byClient = new Map<string, number>();
  /** Places held for claims that the database has not answered yet. */
  #claiming = 0;

  constructor(authorizations: Authorizations, rules: ValidationRules, telemetry: Telemetry) {
    this.#authorizations = authorizations;
    this.#rules = rules;
    this.#telemetry = telemetry;
    this.#outcomes = outcomeCounter(telemetry.metrics);
  }

  /** Resolves once the challenge is durably `processing`. `concluded` never rejects. */
  async begin(attempt: Attempt, client: string): Promise<{ concluded: Promise<void> }> {
    this.#rules.failures.check(attempt.accountId);
    if (this.#room === 0) throw new PkiError('OVERLOADED', `${MAX_RUNNING} validations are already running`);
    if (this.#byClient.get(client) === MAX_RUNNING_PER_CLIENT) {
      throw new PkiError(
        'OVERLOADED',
        `${MAX_RUNNING_PER_CLIENT} validations are already running for this address`,
      );
    }
    this.#claiming++;
    this.#countFor(client, 1);
    let concluded = Promise.resolve();
    try {
      if (await this.#authorizations.claim(attempt)) concluded = this.#launch(attempt);
      return { concluded };
    } finally {
      this.#claiming--;
      void concluded.then(() => this.#countFor(client, -1));
    }
  }

  async resumeAbandoned(): Promise<void> {
    for (const attempt of await this.#authorizations.claimAbandoned(this.#room)) void this.#launch(attempt);
  }

  async stop(): Promise<void> {
    for (const stopping of this.#running.keys()) stopping.abort();
    await Promise.all(this.#running.values());
    await this.#authorizations.releaseClaims();
  }

  get #room(): number {
    return Math.max(0, MAX_RUNNING - this.#running.size - this.#claiming);
  }

  #countFor(client: string, change: number): void {
    const count = (this.#byClient.get(client) ?? 0) + change;
    if (count === 0) this.#byClient.delete(client);
    else this.#byClient.set(client, count);
  }

  #launch(attempt: Attempt): Promise<void> {
    const stopping = new AbortController();
    const run = this.#run(attempt, stopping.signal)
      .catch((error: unknown) =>
        this.#telemetry.logger.warn({ err: error }, 'validation could not be recorded'),
      )
      .finally(() => this.#running.delete(stopping));
    this.#running.set(stopping, run);
    return run;
  }

  async #run(attempt: Attempt, stopping: AbortSignal): Promise<void> {
    const problem = await this.#tryAFewTimes(attempt, stopping);
    // Our own shutdown is no failure of the subscriber's.
    if (problem && stopping.aborted) return;
    if (problem) this.#rules.failures.count(attempt.accountId);
    const now = new Date();
    const validUntil = new Date(now.getTime() + this.#rules.lifetimeMs);
    await this.#authorizations.conclude(attempt, problem ? { error: problem } : { validUntil }, now);

    const { type, identifier, accountId } = attempt;
    const outcome = problem?.code ?? 'valid';
    this.#outcomes.inc({ type, outcome });
    this.#telemetry.logger.info(
      { type, name: identifier.value, account: accountId, outcome, detail: problem?.detail },
      'challenge concluded',
    );
  }

  async #tryAFewTimes(attempt: Attempt, stopping: AbortSignal): Promise<Problem | null> {
    for (let tries = 0; ; tries++) {
      const deadline = new AbortController();
      const timer = setTimeout(() => deadline.abort(), TRY_DEADLINE_MS);
      try {
        await this.#rules.validate(attempt, AbortSignal.any([stopping, deadline.signal]));
        return null;
      } catch (error) {
        const retryIn = RETRIED_CODES.includes(codeOf(error) ?? '') ? RETRY_PAUSES_MS[tries] : undefined;
        if (retryIn === undefined || stopping.aborted)
          return toProblem(toPublicError(error, this.#telemetry.logger));
        await pause(retryIn, stopping);
      } finally {
        clearTimeout(timer);
      }
    }
  }
}
