import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { on, once } from 'node:events';
import { connect, isIPv6 } from 'node:net';
import type { Address } from '@rootline/platform';
import packet, { type DecodedPacket, type Question } from 'dns-packet';

const HEADER_BYTES = 12;
const LENGTH_BYTES = 2;
const IS_RESPONSE = 0x8000;

/** RFC 5452 §9.1. Queries carry no EDNS record, so all that follows their header is the question. */
function isResponseTo(query: Buffer, message: Buffer): boolean {
  const questionIn = (bytes: Buffer): string =>
    bytes.toString('latin1', HEADER_BYTES, query.length).toLowerCase();
  return (
    message.length >= HEADER_BYTES &&
    message.readUInt16BE(0) === query.readUInt16BE(0) &&
    (message.readUInt16BE(2) & IS_RESPONSE) !== 0 &&
    questionIn(message) === questionIn(query)
  );
}

async function overUdp({ host, port }: Address, query: Buffer, signal: AbortSignal): Promise<Buffer> {
  // A socket per query has a fresh port, and once connected hears only the server.
  const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4').on('error', () => undefined);
  try {
    socket.connect(port, host);
    await once(socket, 'connect', { signal });
    socket.send(query);
    for await (const [message] of on(socket, 'message', { signal }) as AsyncIterable<[Buffer]>) {
      if (isResponseTo(query, message)) return message;
    }
    throw new Error('the socket closed');
  } finally {
    socket.close();
  }
}

/** RFC 1035 §4.2.2. */
async function overTcp(server: Address, query: Buffer, signal: AbortSignal): Promise<Buffer> {
  const socket = connect({ ...server, signal });
  socket.write(Buffer.concat([Buffer.of(query.length >> 8, query.length & 0xff), query]));
  let received = Buffer.alloc(0);
  // Leaving the loop destroys the socket.
  for await (const chunk of socket) {
    received = Buffer.concat([received, chunk as Buffer]);
    const end = received.length < LENGTH_BYTES ? Infinity : LENGTH_BYTES + received.readUInt16BE();
    if (received.length < end) continue;
    const message = received.subarray(LENGTH_BYTES, end);
    if (isResponseTo(query, message) && !isTruncated(message)) return message;
    break;
  }
  throw new Error('no whole answer over TCP');
}

function isTruncated(message: Buffer): boolean {
  return (message.readUInt16BE(2) & packet.TRUNCATED_RESPONSE) !== 0;
}

/** One question to one server. The answer is whole: a truncated one is fetched again over TCP. */
export async function exchange(
  server: Address,
  question: Question,
  signal: AbortSignal,
): Promise<DecodedPacket> {
  const query = packet.encode({
    type: 'query',
    id: randomInt(0x10000),
    flags: packet.RECURSION_DESIRED,
    questions: [question],
  });
  const datagram = await overUdp(server, query, signal);
  const message = isTruncated(datagram) ? await overTcp(server, query, signal) : datagram;
  const response = packet.decode(message);
  // The decoder lets the last record run past the end, and a CAA value would lose its restrictions.
  if (packet.decode.bytes > message.length) throw new Error('the answer is cut short');
  return response;
}
