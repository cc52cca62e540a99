import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { freePort } from './ports.ts';

const HEADER_BYTES = 12;
const UDP_BYTES = 512;
const TYPES = { a: 1, cname: 5, txt: 16, caa: 257 };
const RCODES = { none: 0, servfail: 2, nxdomain: 3, refused: 5 };
// A response from an authority that also recurses.
const FLAGS = 0x8580;
const TRUNCATED = 0x0200;

const uint16 = (...values: number[]) => Buffer.from(values.flatMap((value) => [value >> 8, value & 0xff]));
const counted = (text: string) => Buffer.concat([Buffer.of(text.length), Buffer.from(text, 'latin1')]);
const nameOf = (name: string) => Buffer.concat([...name.split('.'), ''].map(counted));
// Class IN, and an hour to live, which a validator must not make use of.
const record = (name: string, type: number, data: Buffer) =>
  Buffer.concat([nameOf(name), uint16(type, 1, 0, 3600, data.length), data]);

/**
 * A DNS server on loopback, over UDP and TCP. Names are lowercase, without a final dot. It encodes
 * by hand (RFC 1035 §4.1), so as to share no code with the product.
 */
export class DnsServer implements Disposable {
  /** These are at 127.0.0.1. */
  readonly names = new Set<string>();
  /** Puts every name at 127.0.0.1. */
  resolvesAll = false;
  /** An inner array is the strings of one record. */
  readonly txt = new Map<string, (string | string[])[]>();
  readonly cname = new Map<string, string>();
  readonly caa = new Map<string, [flags: number, tag: string, value: string][]>();
  /** Answered with SERVFAIL. */
  readonly failing = new Set<string>();
  /** Answered with REFUSED. */
  readonly refused = new Set<string>();
  /** Without it, an alias is answered with its CNAME alone. */
  followsCnames = true;
  /** The name of every query so far. */
  readonly asked: string[] = [];
  address = '';

  readonly #udp = createSocket('udp4', (query, { port, address }) =>
    this.#udp.send(this.#answer(query, UDP_BYTES), port, address),
  );
  readonly #tcp = createServer((socket) => this.#serve(socket));

  static async start() {
    const server = new DnsServer();
    const port = await freePort();
    await once(server.#udp.bind(port, '127.0.0.1'), 'listening');
    await once(server.#tcp.listen(port, '127.0.0.1'), 'listening');
    server.address = `127.0.0.1:${port}`;
    return server;
  }

  #serve(socket: Socket) {
    let received = Buffer.alloc(0);
    socket.on('error', () => undefined);
    socket.on('data', (chunk: Buffer) => {
      received = Buffer.concat([received, chunk]);
      if (received.length < 2 || received.length !== 2 + received.readUInt16BE()) return;
      const answer = this.#answer(received.subarray(2), 0xffff);
      socket.end(Buffer.concat([uint16(answer.length), answer]));
    });
  }

  #answer(query: Buffer, maxBytes: number) {
    const labels = [];
    let at = HEADER_BYTES;
    for (; query[at]; at += query[at]! + 1)
      labels.push(query.toString('latin1', at + 1, at + 1 + query[at]!));
    const name = labels.join('.').toLowerCase();
    this.asked.push(name);

    const { rcode, records } = this.#resolve(name, query.readUInt16BE(at + 1));
    const question = query.subarray(HEADER_BYTES, at + 5);
    const body = Buffer.concat([question, ...records]);
    const flags = FLAGS | rcode | (HEADER_BYTES + body.length > maxBytes ? TRUNCATED : 0);
    const header = uint16(query.readUInt16BE(), flags, 1, records.length, 0, 0);
    // Cut in the middle of a record, as RFC 1035 §4.2.1 allows.
    return Buffer.concat([header, body]).subarray(0, maxBytes);
  }

  #resolve(name: string, type: number, seen: string[] = []): { rcode: number; records: Buffer[] } {
    if (this.failing.has(name)) return { rcode: RCODES.servfail, records: [] };
    if (this.refused.has(name)) return { rcode: RCODES.refused, records: [] };
    const target = this.cname.get(name);
    if (target !== undefined) {
      const alias = record(name, TYPES.cname, nameOf(target));
      if (!this.followsCnames || seen.includes(target)) return { rcode: RCODES.none, records: [alias] };
      const { rcode, records } = this.#resolve(target.toLowerCase(), type, [...seen, name]);
      return { rcode, records: [alias, ...records] };
    }
    const hasAddress = this.resolvesAll || this.names.has(name);
    const data = {
      [TYPES.a]: hasAddress ? [Buffer.of(127, 0, 0, 1)] : [],
      [TYPES.txt]: this.txt.get(name)?.map((strings) => Buffer.concat([strings].flat().map(counted))),
      [TYPES.caa]: this.caa
        .get(name)
        ?.map(([flags, tag, value]) =>
          Buffer.concat([Buffer.of(flags), counted(tag), Buffer.from(value, 'latin1')]),
        ),
    }[type];
    return {
      rcode: hasAddress || this.txt.has(name) || this.caa.has(name) ? RCODES.none : RCODES.nxdomain,
      records: (data ?? []).map((bytes) => record(name, type, bytes)),
    };
  }

  [Symbol.dispose]() {
    this.#udp.close();
    this.#tcp.close();
  }
}
