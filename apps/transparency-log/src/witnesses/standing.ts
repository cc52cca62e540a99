import type { Telemetry } from '@rootline/platform';
import type { Failure, Result } from './exchange.ts';

const FIRST_WAIT_MS = 2000;
const MAX_WAIT_MS = 2 * 60_000;

const ALARM =
  'a witness has seen a larger or different tree: unless it is lying, the database was restored or ' +
  "the log's keys sign elsewhere; stop issuing, and compare the witness's checkpoint with the log's";

/** How one witness has lately answered this replica about one tree. */
export class Standing {
  readonly #telemetry: Telemetry;
  readonly #labels: { tree: string; witness: string };
  #failures = 0;
  #lastOutcome: Result['outcome'] = 'cosigned';
  #lastTime = 0;

  constructor(telemetry: Telemetry, tree: string, witness: string) {
    this.#telemetry = telemetry;
    this.#labels = { tree, witness };
  }

  isDue(now: number): boolean {
    const waitMs = Math.min(FIRST_WAIT_MS * 2 ** (this.#failures - 1), MAX_WAIT_MS);
    // A clock that was set back must not lengthen the wait.
    return this.#failures === 0 || Math.abs(now - this.#lastTime) >= waitMs;
  }

  showCosigned(timestamp: number): void {
    const help = 'The time of the last checkpoint that a witness cosigned; 0 if none.';
    this.#telemetry.metrics
      .gauge('log_witness_checkpoint_timestamp_seconds', help, ['tree', 'witness'])
      .set(this.#labels, timestamp / 1000);
  }

  record(result: Result, now: number): void {
    const { logger, metrics } = this.#telemetry;
    const { outcome } = result;
    metrics
      .counter('log_witness_requests_total', 'Checkpoints sent to witnesses.', ['tree', 'witness', 'outcome'])
      .inc({ ...this.#labels, outcome });
    if (result.outcome !== 'cosigned') this.#fail(result);
    else if (this.#failures > 0) {
      logger.info(this.#labels, 'a witness cosigns again');
      this.#failures = 0;
    }
    this.#lastOutcome = outcome;
    this.#lastTime = now;
  }

  #fail({ outcome, reason }: Failure): void {
    const { logger } = this.#telemetry;
    const failures = ++this.#failures;
    const facts = { ...this.#labels, outcome, reason, failures };
    if (outcome === 'ahead' || outcome === 'forked') logger.error(facts, ALARM);
    else if (outcome !== this.#lastOutcome || Number.isInteger(Math.log2(failures)))
      logger.warn(facts, 'a witness did not cosign');
  }
}
