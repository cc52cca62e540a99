import { type DescMethod, fromBinary, type Message, toBinary } from '@bufbuild/protobuf';
import { MethodOptions_IdempotencyLevel } from '@bufbuild/protobuf/wkt';
import type { ServiceError } from '@grpc/grpc-js';
import { methodPath, type ServiceName } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { pause } from '../loop.ts';
import { type Replica, Replicas, type ReplicasOptions } from './replicas.ts';
import { asIs, refusalOf, toBuffer, traceMetadata } from './wire.ts';

export interface Deadlines {
  /** For one replica to answer. */
  readonly attemptMs: number;
  /** For the whole call, retries included. */
  readonly callMs: number;
}

/** Each leaves room for the calls that the service makes in turn; the log's also for a takeover. */
const DEADLINES: Record<ServiceName, Deadlines> = {
  signing: { attemptMs: 3000, callMs: 6000 },
  'transparency-log': { attemptMs: 5000, callMs: 12_000 },
  ca: { attemptMs: 15_000, callMs: 20_000 },
  enrollment: { attemptMs: 22_000, callMs: 25_000 },
  acme: { attemptMs: 15_000, callMs: 20_000 },
};

const MAX_REPLICAS_TRIED = 8;
const TAKEOVER_POLL_MS = 100;

/** Calls one service over gRPC, on whichever replica can answer. */
export class RemoteService {
  readonly #name: ServiceName;
  readonly #replicas: Replicas;
  readonly #deadlines: Deadlines;
  /** The replica that last answered, once another has said that it is not the writer. */
  #writer: string | undefined;

  constructor(name: ServiceName, options: ReplicasOptions, deadlines = DEADLINES[name]) {
    this.#name = name;
    this.#replicas = new Replicas(options);
    this.#deadlines = deadlines;
  }

  /** Rejects only with a `PkiError`. A method that its contract marks idempotent is retried. */
  async call(method: DescMethod, request: Message): Promise<Message> {
    const bytes = this.#encode(method, request);
    const mayRetry = method.idempotency !== MethodOptions_IdempotencyLevel.IDEMPOTENCY_UNKNOWN;
    const endsAt = performance.now() + this.#deadlines.callMs;
    const timeLeft = (): number => endsAt - performance.now();
    let failure = this.#unreachable(new Error('none of its addresses resolves'));
    let hasOneWriter = this.#writer !== undefined;

    for (let round = 1; ; round++) {
      let isTakeoverDue = false;
      let wasRefused = false;
      for (const replica of (await this.#replicas.ranked(this.#writer)).slice(0, MAX_REPLICAS_TRIED)) {
        // An attempt with no time left would hide the reason behind its own deadline.
        if (timeLeft() <= 0) throw failure;
        const outcome = await this.#attempt(
          replica,
          method,
          bytes,
          Math.min(timeLeft(), this.#deadlines.attemptMs),
        );
        if (outcome instanceof Uint8Array) {
          if (hasOneWriter) this.#writer = replica.address;
          return this.#decode(method, outcome);
        }
        const refusal = refusalOf(outcome);
        failure = refusal ?? (wasRefused ? failure : this.#unreachable(outcome));
        if (failure.kind !== 'unavailable' || !mayRetry) throw failure;
        if (refusal?.code === 'LOG_NOT_WRITER') hasOneWriter = isTakeoverDue = true;
        wasRefused ||= refusal !== undefined;
      }
      // A connection that broke deserves a second round; a service that said no has retried already.
      if (!isTakeoverDue && (wasRefused || round >= 2)) throw failure;
      await pause(TAKEOVER_POLL_MS);
    }
  }

  close(): void {
    this.#replicas.close();
  }

  #attempt(
    { client }: Replica,
    method: DescMethod,
    bytes: Buffer,
    deadlineMs: number,
  ): Promise<Buffer | ServiceError> {
    return new Promise((resolve, reject) => {
      const options = { deadline: Date.now() + deadlineMs };
      try {
        client.makeUnaryRequest(
          `/${methodPath(method)}`,
          asIs,
          asIs,
          bytes,
          traceMetadata(),
          options,
          (error, answer) => resolve(error ?? (answer as Buffer)),
        );
      } catch (error) {
        // The channel was closed, since this process is stopping.
        reject(this.#unreachable(error));
      }
    });
  }

  #encode(method: DescMethod, request: Message): Buffer {
    try {
      return toBuffer(toBinary(method.input, request));
    } catch (cause) {
      throw new PkiError('INTERNAL', `the request cannot be encoded as a ${method.input.typeName}`, {
        cause,
      });
    }
  }

  #decode(method: DescMethod, bytes: Uint8Array): Message {
    try {
      return fromBinary(method.output, bytes);
    } catch (cause) {
      throw new PkiError('INTERNAL', `${this.#name} did not answer with a ${method.output.typeName}`, {
        cause,
      });
    }
  }

  /** Addresses are for our log, where the cause goes, and not for whoever we are serving. */
  #unreachable(cause: unknown): PkiError {
    return new PkiError('UNAVAILABLE', `the ${this.#name} service cannot be reached`, { cause });
  }
}
