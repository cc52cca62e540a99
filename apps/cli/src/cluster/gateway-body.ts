// The gateway cannot tell a stranger from an administrator, so it holds no large body: the service decides how
// much of one to read.
import type { ClientRequest, IncomingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { PkiError } from '@rootline/errors';
import { MAX_BODY_BYTES } from '@rootline/platform';
import type { FastifyRequest } from 'fastify';

/** A body that is known to be small is read, so that it can be sent again. */
export async function bodyOf({ headers }: FastifyRequest, stream: Readable): Promise<Buffer | Readable> {
  if (headers['transfer-encoding'] || Number(headers['content-length']) > MAX_BODY_BYTES) return stream;
  return buffer(stream).catch(() => {
    throw new PkiError('REQUEST_INVALID', 'the body is cut short');
  });
}

/** Callers share the connections to a replica, so with a wrong length one request would run into another's. */
export function withFraming(headers: IncomingHttpHeaders, body: unknown): IncomingHttpHeaders {
  const { 'content-length': stated, ...others } = headers;
  if (body instanceof Readable) return stated ? headers : { ...others, 'transfer-encoding': 'chunked' };
  return Buffer.isBuffer(body) ? { ...others, 'content-length': String(body.length) } : others;
}

/** Reads nothing of a stream before there is a connection, so that another replica can still get all of it. */
export function send(body: unknown, upstream: ClientRequest): void {
  if (!(body instanceof Readable)) upstream.end(body);
  else
    upstream.once('socket', (socket) => {
      if (upstream.reusedSocket) pour(body, upstream);
      else socket.once('secureConnect', () => pour(body, upstream));
    });
}

function pour(body: Readable, upstream: ClientRequest): void {
  const abort = (): unknown => body.readableEnded || upstream.destroy();
  const dropRest = (): unknown => body.off('close', abort).unpipe(upstream).resume();
  if (body.destroyed) abort();
  else body.once('close', abort).pipe(upstream);
  upstream.once('close', dropRest).once('response', (response) => {
    if (body.readableEnded) return;
    // An early refusal. The replica still expects the rest, so the connection is of no further use.
    dropRest();
    response.once('close', () => upstream.destroy());
  });
}
