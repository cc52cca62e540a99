import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { codeOf } from '@rootline/errors';
import { readRootsFile } from '../config/setting-files.ts';

const IDLE_MS = 30_000;
const KIB = 1024;

export interface OutboundOptions {
  /** The variable to name if `caFile` is of no use. */
  readonly setting: string;
  /** Roots to trust in place of Node's. */
  readonly caFile?: string | undefined;
  /** In whole KiB. With 0, the status is all that is waited for. */
  readonly maxAnswerBytes: number;
  /** Reuses connections. A request may then arrive twice, so it must be safe to repeat. */
  readonly keepAlive?: boolean;
  readonly maxConnections?: number;
  /** Its connections do not keep the process alive. */
  readonly isBackground?: boolean;
}

export interface OutboundRequest {
  readonly headers?: http.OutgoingHttpHeaders;
  /** Makes it a POST. */
  readonly body?: string;
  /** In place of POST. */
  readonly method?: 'PUT';
  /** The deadline, for the answer's body too. */
  readonly signal: AbortSignal;
}

export interface OutboundAnswer {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: Buffer;
}

export class AnswerTooLarge extends Error {
  constructor(limit: number) {
    super(`its answer exceeds ${limit % KIB ** 2 === 0 ? `${limit / KIB ** 2} MiB` : `${limit / KIB} KiB`}`);
  }
}

/** Why `send` failed. It leaves out Node's message, which may quote the peer's certificate. */
export function describeOutboundError(error: unknown, signal: AbortSignal): string {
  if (error instanceof AnswerTooLarge) return error.message;
  return signal.aborted
    ? 'it did not answer in time'
    : `it cannot be reached: ${codeOf(error) ?? 'no connection'}`;
}

/** Calls servers that the operator named. It follows no redirect and uses no proxy, so a token goes nowhere else. */
export class OutboundClient {
  readonly #options: OutboundOptions;
  readonly #plainAgent: http.Agent;
  readonly #tlsAgent: https.Agent;

  constructor(options: OutboundOptions) {
    const { setting, caFile, keepAlive = false, maxConnections = Infinity } = options;
    const ca = caFile === undefined ? undefined : readRootsFile(setting, caFile);
    const pooling = { keepAlive, maxSockets: maxConnections, timeout: IDLE_MS };
    this.#options = options;
    this.#plainAgent = new http.Agent(pooling);
    // Said outright, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
    this.#tlsAgent = new https.Agent({ ...pooling, ca, rejectUnauthorized: true });
  }

  /** Resolves with an answer of any status. */
  async send(url: string, request: OutboundRequest): Promise<OutboundAnswer> {
    const response = await this.#start(new URL(url), request);
    const body = await readBody(response, this.#options.maxAnswerBytes);
    // A body that ends with its connection looks whole when the deadline has cut it.
    request.signal.throwIfAborted();
    return { status: response.statusCode ?? 0, headers: response.headers, body };
  }

  close(): void {
    this.#plainAgent.destroy();
    this.#tlsAgent.destroy();
  }

  async #start(url: URL, request: OutboundRequest): Promise<http.IncomingMessage> {
    const { headers, body, signal } = request;
    const [transport, agent] = url.protocol === 'https:' ? [https, this.#tlsAgent] : [http, this.#plainAgent];
    const sent = transport.request(url, {
      method: request.method ?? (body === undefined ? 'GET' : 'POST'),
      headers,
      signal,
      agent,
    });
    if (this.#options.isBackground) sent.on('socket', (socket) => socket.unref());
    sent.on('error', () => undefined).end(body);
    try {
      // After a 101 Node emits neither a response nor an error, so the wait needs the deadline too.
      const [response] = (await once(sent, 'response', { signal })) as [http.IncomingMessage];
      return response;
    } catch (error) {
      // The server closed an idle connection just as we took it. Each repeat uses up one of those.
      if (sent.reusedSocket && ['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? ''))
        return this.#start(url, request);
      throw error;
    }
  }
}

async function readBody(response: http.IncomingMessage, limit: number): Promise<Buffer> {
  if (limit === 0) {
    response.destroy();
    return Buffer.alloc(0);
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > limit) throw new AnswerTooLarge(limit);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
