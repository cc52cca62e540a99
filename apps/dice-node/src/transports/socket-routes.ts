import type { IncomingMessage, ServerResponse } from 'node:http';
import { MAX_REQUEST_BYTES } from '@rootline/dice/node';
import { REQUEST_PATH } from './request-path.ts';

export interface SocketService {
  exchange(request: Uint8Array): Promise<Uint8Array>;
  isReady(): boolean;
}

/** One byte past the limit is enough for the dispatcher to refuse it. The rest is read and dropped. */
function bodyOf(request: IncomingMessage): Promise<Uint8Array> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let length = 0;
    const finish = (): void => {
      request.off('data', take).off('end', finish).resume();
      resolve(Buffer.concat(chunks.splice(0)));
    };
    const take = (chunk: Buffer): void => {
      chunks.push(chunk);
      if ((length += chunk.length) > MAX_REQUEST_BYTES) finish();
    };
    request.on('data', take).on('end', finish);
  });
}

type Route = (service: SocketService, request: IncomingMessage, response: ServerResponse) => unknown;

const say = (response: ServerResponse, status: number, text: string, headers = {}): unknown =>
  response.writeHead(status, { 'content-type': 'text/plain', ...headers }).end(`${text}\n`);

const exchange: Route = async (service, request, response) => {
  if (request.method !== 'POST') return say(response, 405, 'use POST', { allow: 'POST' });
  const answer = await service.exchange(await bodyOf(request));
  return response
    .writeHead(200, { 'content-type': 'application/cbor', 'content-length': answer.length })
    .end(answer);
};

/** Whoever can open the socket may call each of these. */
export const SOCKET_ROUTES = new Map<string, Route>([
  ['/healthz', (_service, _request, response) => say(response, 200, 'ok')],
  [
    '/readyz',
    (service, _, response) =>
      service.isReady() ? say(response, 200, 'ok') : say(response, 503, 'the node has no root'),
  ],
  [REQUEST_PATH, exchange],
]);

export function route(service: SocketService, request: IncomingMessage, response: ServerResponse): void {
  const [path = ''] = (request.url ?? '').split('?');
  const found = SOCKET_ROUTES.get(path);
  if (found) found(service, request, response);
  else say(response, 404, `requests go to POST ${REQUEST_PATH}`);
}
