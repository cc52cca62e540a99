import { setTimeout } from 'node:timers/promises';
import { type RequestInit, Response } from 'undici';
import type { Target } from '../targets/target.ts';

// Far above every deadline of the server's own.
const HANG_MS = 120_000;
const MAX_PAUSE_MS = 1600;

/** The two ways in which a fault may show to a client: a 503, or a connection that fails. */
export class Setback extends Error {}

/** Makes the load's requests, and counts what becomes of them. */
export class Caller {
  underWay = 0;
  /** By a 503's code, or `connection`. */
  readonly setbacks = new Map<string, number>();
  readonly #target: Target;
  readonly #signal: AbortSignal;
  readonly #authorization: string;

  constructor(target: Target, signal: AbortSignal) {
    this.#target = target;
    this.#signal = signal;
    this.#authorization = `Bearer ${target.read('admin.key').trim()}`;
  }

  get setbackCount() {
    return this.setbacks.values().reduce((sum, count) => sum + count, 0);
  }

  /** One try. It resolves only once the whole answer has arrived. */
  fetch = async (url: string, init: RequestInit = {}) => {
    this.#signal.throwIfAborted();
    const hang = AbortSignal.timeout(HANG_MS);
    let response, body;
    this.underWay++;
    try {
      response = await this.#target.fetch(url, { ...init, signal: hang });
      body = Buffer.from(await response.arrayBuffer());
    } catch (cause) {
      throw hang.aborted ? new Error(`${url} hangs`) : this.setback('connection', cause);
    } finally {
      this.underWay--;
    }
    const { status, headers } = response;
    if (status === 503 && headers.has('retry-after'))
      throw this.setback(/"code":"(\w+)"/.exec(body.toString())?.[1] ?? '503');
    if (status >= 500) throw new Error(`${url} answered ${status}: ${body.toString()}`);
    return new Response(body.length > 0 ? body : null, { status, headers });
  };

  async get(path: string) {
    return Buffer.from(await (await succeeded(path, await this.fetch(path))).arrayBuffer());
  }

  /** One try, as the administrator. With a body it is a POST. */
  async api(path: string, body?: object, idempotencyKey?: string): Promise<any> {
    const response = await this.fetch(`/api/v1${path}`, {
      method: body ? 'POST' : 'GET',
      headers: {
        authorization: this.#authorization,
        ...(body && { 'content-type': 'application/json' }),
        ...(idempotencyKey && { 'idempotency-key': idempotencyKey }),
      },
      body: body && JSON.stringify(body),
    });
    return (await succeeded(path, response)).json();
  }

  /** Tries again after each setback, until the load is abandoned. */
  async patiently<Result>(attempt: () => Promise<Result>) {
    for (let pauseMs = 100; ; pauseMs = Math.min(2 * pauseMs, MAX_PAUSE_MS)) {
      try {
        return await attempt();
      } catch (error) {
        if (!(error instanceof Setback)) throw error;
      }
      await setTimeout(pauseMs);
    }
  }

  /** Counts one, and gives it to throw. */
  setback(kind: string, cause?: unknown) {
    this.setbacks.set(kind, (this.setbacks.get(kind) ?? 0) + 1);
    return new Setback(kind, { cause });
  }
}

async function succeeded(path: string, response: Response) {
  if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
  return response;
}
