import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type ClientHttp2Stream, connect as connectHttp2, constants, type Settings } from 'node:http2';
import { connect } from 'node:net';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { gzipSync } from 'node:zlib';
import { CertificateService } from '@rootline/contracts';
import { decodeResponse, encodeRequest } from '@rootline/dice';
import { Agent } from 'undici';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { adminOf, callGrpc, clientOf, newRequest, outcomeOf } from '../../support/api.ts';
import { CHECKOUT, run } from '../../support/child.ts';
import { DiceNode } from '../../support/dice-node.ts';
import { Rootline } from '../../support/rootline.ts';
import { until } from '../../support/wait.ts';
import { crowd, slowRequests } from './limits/slow-clients.ts';
import { LIMITS } from './limits/table.ts';

const host = '127.0.0.1';
let rootline: Rootline;

beforeAll(async () => {
  rootline = await Rootline.start({ NODE_OPTIONS: '--max-old-space-size=192' });
});
afterAll(() => rootline?.[Symbol.asyncDispose]());

function peakMibOf({ child }: Rootline | DiceNode) {
  return Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.process.pid}/status`, 'utf8'))![1]) / 1024;
}

describe('input past a limit', () => {
  let walked: { refusals: string[][]; peakMib: number };

  beforeAll(async () => {
    const admin = clientOf(rootline, adminOf(rootline));
    await admin.createSigningAccount({ name: 'team' });
    const server = {
      url: rootline.url,
      ca: rootline.read('root.pem'),
      directory: rootline.home,
      ...adminOf(rootline),
    };
    const { code, stdout, stderr } = await run(
      process.execPath,
      ['--max-old-space-size=128', '--expose-gc', join(import.meta.dirname, 'limits/child.ts')],
      { env: { LIMITS_SERVER: JSON.stringify(server) } },
    );
    if (code !== 0) throw new Error(stderr);
    walked = JSON.parse(stdout);
  });

  const pages = ['limits', 'formats']
    .map((page) => readFileSync(join(CHECKOUT, `docs/${page}.md`), 'utf8'))
    .join('');
  it.each(LIMITS.map(([item, limit, , , named], at) => ({ item, limit, named, at })))(
    'is refused by name: $item, $limit',
    ({ item, named, at }) => {
      expect(walked.refusals[at]).toEqual([expect.stringMatching(named), expect.stringMatching(named)]);
      expect(pages.includes(`\n| ${item}`), 'the manual has the limit').toBe(true);
    },
  );

  it('takes little memory, in the parsers and in the server', () => {
    expect(walked.peakMib).toBeLessThan(400);
    expect(peakMibOf(rootline)).toBeLessThan(640);
  });
});

describe('an honest client is served', () => {
  const tls = () => ({ ca: rootline.read('root.pem'), servername: 'localhost' });
  const port = (name: string) => Number(rootline.env[`ROOTLINE_${name}`]);

  /** On a connection of its own. */
  async function statusOf(url: string) {
    const dispatcher = new Agent({ connect: tls() });
    onTestFinished(() => dispatcher.destroy());
    const response = await rootline.fetch(url, { dispatcher });
    await response.arrayBuffer();
    return response.status;
  }

  it('over HTTP when idle ones have taken every connection', async () => {
    await crowd(10_020, () => connect(port('HTTP_PORT'), host));
    expect(await statusOf(`${rootline.httpUrl}/root.pem`)).toBe(200);
  });

  it('over HTTP and HTTPS among slow ones of every kind', async () => {
    for (const text of Object.values(slowRequests('/roots.pem', '/ocsp', 'application/ocsp-request')))
      await crowd(100, () => connect(port('HTTP_PORT'), host), text);
    for (const text of Object.values(
      slowRequests('/api/openapi.json', '/acme/new-account', 'application/jose+json'),
    ))
      await crowd(30, () => connectTls(port('PORT'), host, tls()), text);
    await crowd(100, () => connect(port('PORT'), host), '\x16\x03\x01');
    expect([await statusOf(`${rootline.httpUrl}/root.pem`), await statusOf('/acme/directory')]).toEqual([
      200, 200,
    ]);
    const { csr } = await newRequest(['honest.test']);
    expect(await clientOf(rootline, adminOf(rootline)).issueCertificate({ csr })).toHaveProperty(
      'certificate',
    );
    expect(peakMibOf(rootline)).toBeLessThan(640);
  });

  describe('over public gRPC', () => {
    const method = CertificateService.method.issueCertificate;
    const PATH = `/${CertificateService.typeName}/${method.name}`;
    async function expectServed() {
      const { csr } = await newRequest(['honest.test']);
      expect(await outcomeOf(callGrpc(rootline, adminOf(rootline), method, { csr }))).toBe('OK');
    }
    const head = (length: number, isCompressed = 0) =>
      Buffer.of(isCompressed, 0, length >> 16, (length >> 8) & 255, length & 255);

    async function calls(count: number, path: string, { settings = {} as Settings, headers = {} } = {}) {
      const streams: ClientHttp2Stream[] = [];
      while (streams.length < count) {
        const session = connectHttp2(`https://${host}:${port('GRPC_PORT')}`, { ...tls(), settings }).on(
          'error',
          () => undefined,
        );
        onTestFinished(() => session.destroy());
        await once(session, 'remoteSettings');
        for (let left = Math.min(32, count - streams.length); left > 0; left--) {
          const stream = session.request({
            ':method': 'POST',
            ':path': path,
            'content-type': 'application/grpc',
            ...headers,
          });
          streams.push(stream.on('error', () => undefined));
        }
      }
      return streams;
    }

    it('when idle ones have taken every connection', async () => {
      await crowd(1020, () => connect(port('GRPC_PORT'), host));
      await expectServed();
    });

    it('among messages that never end, of which 1,000 are kept', async () => {
      const streams = await calls(1024, PATH);
      for (const stream of streams) stream.resume().write(Buffer.concat([head(200_000), Buffer.alloc(1000)]));
      const isRefused = ({ rstCode }: ClientHttp2Stream) => rstCode === constants.NGHTTP2_REFUSED_STREAM;
      await until('the oldest are dropped', () => streams.filter(isRefused).length === 24);
      await expectServed();
    });

    it('among readers of reflection that take no answer', async () => {
      const path = '/grpc.reflection.v1.ServerReflection/ServerReflectionInfo';
      const streams = await calls(320, path, { settings: { initialWindowSize: 0 } });
      // Field 4, file_containing_symbol.
      const request = Buffer.concat([
        Buffer.of(0x22, CertificateService.typeName.length),
        Buffer.from(CertificateService.typeName),
      ]);
      const requests = Buffer.concat(
        Array(100)
          .fill([head(request.length), request])
          .flat(),
      );
      await Promise.all(streams.map((stream) => (stream.write(requests), once(stream, 'response'))));
      await expectServed();
      expect(peakMibOf(rootline)).toBeLessThan(640);
    });

    it('and one that sends its message byte by byte is dropped', async () => {
      const [stream] = (await calls(1, PATH)) as [ClientHttp2Stream];
      stream.resume().write(head(200_000));
      let sent = 0;
      for (; sent < 20_000 && !stream.destroyed; sent++) await new Promise((done) => stream.write('x', done));
      await until('it is dropped', () => stream.destroyed);
      expect(sent).toBeGreaterThan(1000);
    });

    it('and a compressed message is refused', async () => {
      const [stream] = (await calls(1, PATH, { headers: { 'grpc-encoding': 'gzip' } })) as [
        ClientHttp2Stream,
      ];
      const message = gzipSync('');
      const [answer] = await once(stream.end(Buffer.concat([head(message.length, 1), message])), 'response');
      expect([answer['grpc-status'], decodeURI(answer['grpc-message'])]).toEqual([
        '12',
        expect.stringContaining('any but identity'),
      ]);
    });
  });

  it("on the DICE node's socket, whichever kind of slow client has taken every connection", async () => {
    await using node = new DiceNode(new Uint8Array(32).fill(7));
    await node.start();
    for (const text of Object.values(slowRequests('/healthz', '/dice/v1/request', 'application/cbor'))) {
      await crowd(140, () => connect(node.socket), text);
      expect(
        decodeResponse(await node.exchange(encodeRequest({ operation: 'capabilities' }))),
      ).toHaveProperty('capabilities');
    }
    expect(peakMibOf(node)).toBeLessThan(150);
  });
});
