import { messageOf } from '@rootline/errors';
import { Loop, type Telemetry } from '@rootline/platform';
import { deliverTo, type Subscription } from '../delivery.ts';
import type { Publisher, SourcedEvent } from '../event.ts';
import { type Broker, type KafkaRecord, MAX_SEND_BYTES, type ReceivedRecord, sizeOf } from './broker.ts';
import { DEAD_LETTER_TOPIC, toDeadLetter } from './dead-letters.ts';
import { fromRecord, toRecord } from './envelope.ts';

function* inSendableRuns(records: readonly KafkaRecord[]): Generator<KafkaRecord[]> {
  let run: KafkaRecord[] = [];
  let bytes = 0;
  for (const record of records) {
    const size = sizeOf(record);
    if (bytes + size > MAX_SEND_BYTES) {
      yield run;
      run = [];
      bytes = 0;
    }
    run.push(record);
    bytes += size;
  }
  yield run;
}

/** An event too large to send stays in the outbox as a dead letter, where it holds up no other. */
export function publishTo(broker: Broker): Publisher {
  return {
    async publish(events) {
      const { sendable = [], tooLarge = [] } = Object.groupBy(events, (event) =>
        sizeOf(toRecord(event)) <= MAX_SEND_BYTES ? 'sendable' : 'tooLarge',
      );
      for (const [topic, ofTopic] of Map.groupBy(sendable, (event) => event.topic)) {
        for (const run of inSendableRuns(ofTopic.map(toRecord))) await broker.send(topic, run);
      }
      const reason = `EVENT_MALFORMED: an event has at most ${MAX_SEND_BYTES / 1024} KiB`;
      return tooLarge.map((event) => ({ event, reason }));
    },
  };
}

/** Handles records, and moves those that can never be handled to the dead-letter topic. */
export function recordHandler(
  broker: Broker,
  service: string,
  subscriptions: readonly Subscription[],
  { logger, metrics }: Telemetry,
): (records: readonly ReceivedRecord[]) => Promise<void> {
  const delivery = deliverTo(subscriptions, logger);
  const consumed = metrics.counter('events_consumed_total', 'Kafka records consumed.', [
    'service',
    'outcome',
  ]);
  // Prometheus sees no increase in a series' first value.
  for (const outcome of ['handled', 'dead']) consumed.inc({ service, outcome }, 0);

  return async (records) => {
    const events = new Map<SourcedEvent, ReceivedRecord>();
    const dead = new Map<ReceivedRecord, string>();
    for (const record of records) {
      try {
        events.set(fromRecord(record), record);
      } catch (error) {
        const { topic, partition, offset } = record;
        logger.error({ topic, partition, offset, err: error }, 'event set aside as a dead letter');
        dead.set(record, `EVENT_MALFORMED: ${messageOf(error)}`);
      }
    }
    for (const { event, reason } of await delivery.publish([...events.keys()])) {
      dead.set(events.get(event) as ReceivedRecord, reason);
    }
    for (const [record, reason] of dead)
      await broker.send(DEAD_LETTER_TOPIC, [toDeadLetter(record, service, reason)]);
    consumed.inc({ service, outcome: 'handled' }, records.length - dead.size);
    consumed.inc({ service, outcome: 'dead' }, dead.size);
  };
}

/** The replicas of a service form one consumer group. It keeps reconnecting while Kafka is down. */
export function startConsumer(
  broker: Broker,
  service: string,
  subscriptions: readonly Subscription[],
  telemetry: Telemetry,
): Loop {
  const topics = [...new Set(subscriptions.map(({ topic }) => topic))];
  const handle = recordHandler(broker, service, subscriptions, telemetry);
  return new Loop({
    name: 'event consumer',
    logger: telemetry.logger,
    intervalMs: 1000,
    step: (signal) => broker.consume(`rootline.${service}`, topics, handle, signal),
  });
}
