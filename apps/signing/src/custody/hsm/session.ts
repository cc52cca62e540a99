import { PkiError } from '@rootline/errors';
import { type Config, type Logger, readPasswordFile, variableOf } from '@rootline/platform';
import type { PinGuard } from './pin-guard.ts';
import { TokenProcess } from './token-process.ts';
import { TokenFault } from './token.ts';

const MAX_WAITING = 1024;
const MAX_WAIT_MS = 10_000;
const LOGIN_PAUSE_MS = 1000;

/** Runs calls on a token in turn, and logs in whenever there is no session. */
export class Session {
  readonly #place: string;
  readonly #settings: Config['hsms'][string];
  readonly #guard: PinGuard;
  readonly #logger: Logger;
  #process: TokenProcess | undefined;
  #failedLogin: { error: unknown; until: number } | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #waiting = 0;
  #isClosed = false;

  constructor(place: string, settings: Config['hsms'][string], guard: PinGuard, logger: Logger) {
    this.#place = place;
    this.#settings = settings;
    this.#guard = guard;
    this.#logger = logger;
  }

  /** If the session is lost under it, `work` runs once more in a new one. */
  async run<Result>(work: (token: TokenProcess) => Promise<Result>): Promise<Result> {
    if (this.#waiting >= MAX_WAITING)
      throw new PkiError('OVERLOADED', `${MAX_WAITING} calls are waiting for ${this.#place}`);
    const latest = performance.now() + MAX_WAIT_MS;
    const result = this.#turn.then(() => {
      if (performance.now() > latest)
        throw new TokenFault('other', `was busy for over ${MAX_WAIT_MS / 1000} s`);
      return this.#withRecovery(work);
    });
    this.#turn = result.catch(() => undefined);
    this.#waiting++;
    try {
      return await result;
    } catch (error) {
      if (!(error instanceof TokenFault)) throw error;
      const code = error.kind === 'pin' ? 'HSM_PIN_REFUSED' : 'CUSTODY_UNAVAILABLE';
      throw new PkiError(code, `${this.#place} ${error.message}`, { cause: error.cause });
    } finally {
      this.#waiting--;
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#process?.stop();
  }

  async #withRecovery<Result>(work: (token: TokenProcess) => Promise<Result>): Promise<Result> {
    const token = await this.#loggedIn();
    try {
      return await work(token);
    } catch (error) {
      if (!(error instanceof TokenFault) || error.kind !== 'lost') throw error;
      this.#logger.warn({ err: error, place: this.#place }, 'the session with an HSM was lost');
      await token.stop();
      return work(await this.#loggedIn());
    }
  }

  async #loggedIn(): Promise<TokenProcess> {
    if (this.#process?.isAlive) return this.#process;
    // Otherwise an outage would cost a new process for every request.
    if (this.#failedLogin && performance.now() < this.#failedLogin.until) throw this.#failedLogin.error;
    try {
      await this.#logIn();
    } catch (error) {
      await this.#process?.stop();
      this.#failedLogin = { error, until: performance.now() + LOGIN_PAUSE_MS };
      throw error;
    }
    return this.#process as TokenProcess;
  }

  async #logIn(): Promise<void> {
    const { module, token, pinFile, pinRetry } = this.#settings;
    const pin = this.#readPin();
    const outcome = await this.#guard([this.#place, token, pin, pinRetry], async () => {
      if (this.#isClosed) throw new TokenFault('other', 'is closed');
      this.#process = new TokenProcess();
      try {
        await this.#process.call('logIn', { module, token, pin });
        return true;
      } catch (error) {
        if (error instanceof TokenFault && error.kind === 'pin') return false;
        throw error;
      }
    });
    if (outcome === 'accepted') return;
    throw new TokenFault(
      'pin',
      outcome === 'refused' ? 'refused the PIN' : 'refused this PIN before, so it was not tried again',
      `correct ${pinFile} or, if the token takes that PIN now, give pinRetry a new value`,
    );
  }

  /** Read for each login, so that a corrected PIN needs no restart. A stray space would cost a try. */
  #readPin(): string {
    try {
      return readPasswordFile(variableOf('hsms'), this.#settings.pinFile).trim();
    } catch (error) {
      throw new TokenFault('other', 'has no usable PIN file', (error as Error).message);
    }
  }
}
