import { once } from 'node:events';
import { connect } from 'node:http2';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { expect, it, onTestFinished } from 'vitest';
import { limitMessagePieces } from './piece-limit.ts';

it('inflates nothing, since one frame could hold many messages of the largest size', async () => {
  const limit = limitMessagePieces();
  onTestFinished(() => limit[Symbol.dispose]());
  const server = new Server();
  onTestFinished(() => server.forceShutdown());
  let inflated = 0;
  const read = (bytes: Buffer) => (inflated += bytes.length);
  server.register('/a/b', (_: unknown, respond: any) => respond(null, ''), Buffer.from, read, 'unary');
  const port = await promisify(server.bindAsync).call(
    server,
    '127.0.0.1:0',
    ServerCredentials.createInsecure(),
  );
  const session = connect(`http://127.0.0.1:${port}`).on('error', () => undefined);
  onTestFinished(() => session.destroy());

  const message = gzipSync(Buffer.alloc(2 ** 20));
  const framed = Buffer.concat([Buffer.of(1, 0, 0, message.length >> 8, message.length & 255), message]);
  const headers = {
    ':method': 'POST',
    ':path': '/a/b',
    'content-type': 'application/grpc',
    'grpc-encoding': 'gzip',
  };
  const call = session.request(headers).end(Buffer.concat(Array(15).fill(framed)));
  const [answer] = await once(call, 'response');
  expect([answer['grpc-status'], inflated]).toEqual(['12', 0]);
});
