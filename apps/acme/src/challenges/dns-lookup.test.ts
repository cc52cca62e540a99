import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import packet, { type Packet } from 'dns-packet';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { DnsServer, freePort } from '../../test/servers.ts';
import { lookUp } from './dns-lookup.ts';
import { nameServers } from './name-servers.ts';
import { createResolver } from './resolver.ts';

const { RECURSION_AVAILABLE, TRUNCATED_RESPONSE } = packet;
const txt = (data: string, name = 'a.test') => ({ type: 'TXT' as const, name, data });
const never = new AbortController().signal;

const zone = await DnsServer.start();
zone.txt.set('a.test', ['good']);
afterAll(() => zone[Symbol.dispose]());

/** A server that sends these datagrams for each query, and over TCP the given bytes. */
async function scripted(reply: (good: Packet) => (Packet | Buffer)[], overTcp = Buffer.alloc(0)) {
  const udp = createSocket('udp4', (query, from) => {
    const { id, questions } = packet.decode(query);
    for (const message of reply({ type: 'response', id, questions, flags: RECURSION_AVAILABLE })) {
      udp.send(Buffer.isBuffer(message) ? message : packet.encode(message), from.port, from.address);
    }
  });
  const tcp = createServer((socket) =>
    socket.on('error', () => undefined).once('data', () => socket.end(overTcp)),
  );
  const port = await freePort();
  await once(udp.bind(port, '127.0.0.1'), 'listening');
  await once(tcp.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void [udp.close(), tcp.close()]);
  return `127.0.0.1:${port}`;
}

async function values(ask: ReturnType<typeof nameServers>, signal = never) {
  return (await lookUp(ask, { name: 'a.test', type: 'TXT' }, signal)).records.map(String);
}

it('ignores datagrams that do not answer its question, and records of other names', async () => {
  const answers = [txt('stray')];
  const server = await scripted((good) => [
    Buffer.of(1),
    { ...good, answers, id: good.id! ^ 1 },
    { ...good, answers, type: 'query' },
    { ...good, answers, questions: [{ type: 'TXT', name: 'b.test' }] },
    { ...good, answers, questions: [{ type: 'A', name: 'a.test' }] },
    { ...good, answers: [txt('good', 'A.Test'), txt('stray', 'b.test')] },
  ]);
  expect(await values(nameServers([server]))).toEqual(['good']);
});

it.each<[RegExp, (good: Packet) => Packet | Buffer]>([
  [/NOTIMP/, (good) => ({ ...good, flags: 4 })],
  [/response code 9/, (good) => ({ ...good, flags: 9 })],
  [/referral/, (good) => ({ ...good, flags: 0 })],
  [/referral/, (good) => ({ ...good, authorities: [{ type: 'NS', name: 'test', data: 'ns.test' }] })],
  [/not asked for/, (good) => ({ ...good, answers: [txt('stray', 'b.test')] })],
  [/unreadable/, (good) => packet.encode({ ...good, answers: [txt('cut')] }).subarray(0, -1)],
  [/unreadable/, (good) => ({ ...good, flags: TRUNCATED_RESPONSE, answers: [txt('part')] })],
])('does not take a failure for an absence: %s', async (detail, spoil) => {
  const server = await scripted((good) => [spoil(good)], Buffer.of(0, 99, 1));
  await expect(values(nameServers([server]))).rejects.toThrow(refusal('VALIDATION_DNS_FAILED', detail));
});

it.each<Partial<Packet>>([
  {},
  { flags: 3 },
  { flags: 0, authorities: [{ type: 'SOA', name: 'test', data: { mname: 'ns.test', rname: 'me.test' } }] },
])('takes %j for an absence', async (change) => {
  expect(await values(nameServers([await scripted((good) => [{ ...good, ...change }])]))).toEqual([]);
});

it('moves on from a silent server, and keeps to the one that answered', async () => {
  let queries = 0;
  const ask = nameServers([await scripted(() => (queries++, [])), zone.address]);
  expect(await values(ask)).toEqual(['good']);
  expect(await values(ask)).toEqual(['good']);
  expect(queries).toBe(1);
});

it('gives up when told to', async () => {
  const deadline = new AbortController();
  let queries = 0;
  const server = await scripted(() => (queries++, deadline.abort(), []));
  await expect(values(nameServers([server]), deadline.signal)).rejects.toMatchObject({
    code: 'VALIDATION_DNS_FAILED',
    message: `the TXT lookup of a.test failed: ${server} gave no answer in time`,
  });
  expect(queries).toBe(1);
});

it.each([
  ['A', '192.0.2.1'],
  ['AAAA', '2001:db8::1'],
] as const)('resolves by %s alone if the other family fails', async (type, data) => {
  const server = await scripted((good) => [
    good.questions![0]!.type === type
      ? { ...good, answers: [{ type, name: 'a.test', data }] }
      : { ...good, flags: 2 },
  ]);
  expect(await createResolver(nameServers([server]), { usesSystem: false })('a.test', never)).toEqual([data]);
});
