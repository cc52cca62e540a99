import { once } from 'node:events';
import { createRequire } from 'node:module';
import { type AddressInfo, createServer } from 'node:net';
import { createLogger } from '@rootline/platform';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { KafkaJsBroker } from './kafkajs-broker.ts';

// The cluster suite tests this adapter against a real Kafka.
describe('when the broker hangs up on every connection', () => {
  const server = createServer((socket) => socket.destroy());
  let broker: KafkaJsBroker;
  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const brokers = [`127.0.0.1:${(server.address() as AddressInfo).port}`];
    broker = new KafkaJsBroker({ brokers, tls: undefined, scram: undefined }, createLogger('silent'));
  });
  afterAll(async () => {
    await broker.close();
    server.close();
  });

  it.concurrent.for<[string, () => Promise<void>]>([
    ['send', () => broker.send('rootline.keys', [{ key: null, value: null, headers: {} }])],
    ['consume', () => broker.consume('group', ['rootline.keys'], vi.fn(), new AbortController().signal)],
    ['drain', () => broker.drain('group', 'rootline.keys', vi.fn(), { commit: false })],
  ])('%s gives up as unavailable', async ([, attempt]) => {
    await expect(attempt()).rejects.toMatchObject({ code: 'KAFKA_UNAVAILABLE' });
  });
});

it('reads the first 32 headers of a record', () => {
  const load = createRequire(import.meta.url);
  const [Decoder, encode, decode] = ['decoder', 'recordBatch/record/v0', 'recordBatch/record/v0/decoder'].map(
    (name) => load(`kafkajs/src/protocol/${name}`),
  );
  const names = Array.from({ length: 33 }, (_, at) => `h${at}`);
  const headers = Object.fromEntries(names.map((name) => [name, 'x']));
  const record = new Decoder(encode({ key: 'key', value: 'value', headers }).buffer).readVarIntBytes();
  const read = decode(new Decoder(record), { firstOffset: '0', firstTimestamp: '0' });
  expect(Object.keys(read.headers)).toEqual(names.slice(0, 32));
});
