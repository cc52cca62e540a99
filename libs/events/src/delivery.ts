import { type DescMessage, fromBinary, type MessageShape } from '@bufbuild/protobuf';
import type { Client, EventType, LogService } from '@rootline/contracts';
import { hasKind, PkiError } from '@rootline/errors';
import { continueTrace, type Logger, pause, withTrace } from '@rootline/platform';
import type { DeadLetter, EventRecord, Publisher, SourcedEvent } from './event.ts';

export interface Subscription {
  readonly topic: string;
  readonly type: string;
  handle(event: EventRecord): Promise<void>;
}

/**
 * The handler must be idempotent, and must not believe the event: anyone who can write to the topic
 * may have made it. An `unavailable` error has it delivered again; any other makes it a dead letter.
 */
export function subscribe<Schema extends DescMessage>(
  { topic, schema }: EventType<Schema>,
  handle: (data: MessageShape<Schema>) => Promise<void>,
): Subscription {
  const decode = (event: EventRecord): MessageShape<Schema> => {
    try {
      return fromBinary(schema, event.data);
    } catch (cause) {
      throw new PkiError('EVENT_MALFORMED', `the event's data is not a ${schema.typeName}`, { cause });
    }
  };
  return { topic, type: schema.typeName, handle: async (event) => handle(decode(event)) };
}

// An unexpected error may be a passing one that nobody foresaw.
const RETRY_PAUSES_MS = [50, 250];

/** Resolves with the reason if the event is poison. */
async function deliverOne(
  subscription: Pick<Subscription, 'handle'>,
  event: EventRecord,
  logger: Logger,
): Promise<string | undefined> {
  const about = { eventId: event.id, eventType: event.type };
  for (let attempt = 0; ; attempt++) {
    try {
      await subscription.handle(event);
      logger.debug(about, 'event handled');
      return undefined;
    } catch (error) {
      if (hasKind(error, 'unavailable')) throw error;
      const isRefusal = error instanceof PkiError && error.kind !== 'internal';
      const retryIn = isRefusal ? undefined : RETRY_PAUSES_MS[attempt];
      if (retryIn === undefined) {
        logger.error({ ...about, err: error }, 'event set aside as a dead letter');
        return isRefusal ? `${error.code}: ${error.message}` : "INTERNAL: the consumer's log has the cause";
      }
      await pause(retryIn);
    }
  }
}

/** Delivers to handlers in this process: keys side by side, and the events of each key in order. */
export function deliverTo(subscriptions: readonly Subscription[], logger: Logger): Publisher {
  return deliverBy(
    ({ topic, type }) => subscriptions.filter((one) => one.topic === topic && one.type === type),
    logger,
  );
}

/** Delivers a service's copies for the events tree. */
export function deliverToLog(log: Pick<Client<typeof LogService>, 'appendEvent'>, logger: Logger): Publisher {
  async function handle({ id, type, time, data }: EventRecord): Promise<void> {
    await log.appendEvent({ id, type, time: time.toISOString(), data: Buffer.from(data).toString() });
  }
  return deliverBy(() => [{ handle }], logger);
}

function deliverBy(
  handlersOf: (event: EventRecord) => Pick<Subscription, 'handle'>[],
  logger: Logger,
): Publisher {
  async function deliverInOrder(events: readonly SourcedEvent[]): Promise<DeadLetter[]> {
    const dead: DeadLetter[] = [];
    for (const event of events) {
      for (const subscription of handlersOf(event)) {
        const reason = await withTrace(continueTrace(event.trace), () =>
          deliverOne(subscription, event, logger),
        );
        if (reason !== undefined) dead.push({ event, reason });
      }
    }
    return dead;
  }

  return {
    async publish(events) {
      const lanes = [...Map.groupBy(events, ({ topic, key }) => `${topic} ${key}`).values()].map(
        deliverInOrder,
      );
      // A retry must not start while another key's handler still runs.
      await Promise.allSettled(lanes);
      return (await Promise.all(lanes)).flat();
    },
  };
}
