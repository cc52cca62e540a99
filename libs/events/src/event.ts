import { randomUUID } from 'node:crypto';
import { create, type DescMessage, type MessageInitShape, toBinary, toJsonString } from '@bufbuild/protobuf';
import type { EventType } from '@rootline/contracts';
import { traceHeaders, type TraceHeaders } from '@rootline/platform';

/** An event as the outbox stores it. */
export interface EventRecord {
  readonly id: string;
  readonly topic: string;
  readonly key: string;
  readonly type: string;
  readonly time: Date;
  readonly trace: TraceHeaders;
  readonly data: Uint8Array;
  /** The data as JSON, if the event is to be logged. Only a new event has it. */
  readonly json?: string | undefined;
}

/** Call it while serving the request that causes the event, so that it carries that trace. */
export function newEvent<Schema extends DescMessage>(
  type: EventType<Schema>,
  data: MessageInitShape<Schema>,
): EventRecord {
  const message = create(type.schema, data);
  return {
    id: randomUUID(),
    topic: type.topic,
    key: type.key(message),
    type: type.schema.typeName,
    time: new Date(),
    trace: traceHeaders(),
    data: toBinary(type.schema, message),
    json: type.isLogged && toJsonString(type.schema, message, { alwaysEmitImplicit: true }),
  };
}

export const sourceOf = (service: string): string => `/rootline/${service}`;

export interface SourcedEvent extends EventRecord {
  /** Such as `/rootline/ca`. */
  readonly source: string;
}

export interface DeadLetter {
  readonly event: SourcedEvent;
  readonly reason: string;
}

export interface Publisher {
  /**
   * Hands events over durably, keeping the order of each key, and resolves with those that can
   * never be delivered. After a rejection any of them may have been handed over: publish all again.
   */
  publish(events: readonly SourcedEvent[]): Promise<DeadLetter[]>;
}
