export { administrativeAct } from './acts.ts';
export { deliverTo, deliverToLog, subscribe, type Subscription } from './delivery.ts';
export { type EventRecord, newEvent, type Publisher, sourceOf } from './event.ts';
export { type Backlog, Outbox, OUTBOX_MIGRATIONS } from './outbox.ts';
export { startRelay } from './relay.ts';
export type { Broker, ReceivedRecord } from './kafka/broker.ts';
export { publishTo, startConsumer } from './kafka/bus.ts';
export { openBroker } from './kafka/connect.ts';
export { type DeadLetterReport, replayDeadLetters } from './kafka/dead-letters.ts';
