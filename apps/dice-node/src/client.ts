import { type IncomingMessage, request as post } from 'node:http';
import { isIP } from 'node:net';
import {
  decodeResponse,
  type DiceRequest,
  type DiceResponse,
  encodeRequest,
  MAX_REQUEST_BYTES,
} from '@rootline/dice/node';
import { messageOf, PkiError } from '@rootline/errors';
import { describeFileError } from '@rootline/platform/files';
import { REQUEST_PATH } from './transports/request-path.ts';

const DEADLINE_MS = 10_000;
const MAX_RESPONSE_BYTES = 2 * MAX_REQUEST_BYTES;

/** One CBOR request to one CBOR response. It is never repeated, since a promotion must not happen twice. */
export type Exchange = (request: Uint8Array) => Promise<Uint8Array>;

/** All in PEM. */
export interface GrpcTarget {
  readonly address: string;
  readonly roots: string;
  readonly certificate: string;
  readonly key: string;
}

const unreachable = (where: string, cause: string): PkiError =>
  new PkiError('UNAVAILABLE', `the DICE node at ${where} does not answer (${cause})`);

export function overSocket(socketPath: string): Exchange {
  return async (request) => {
    try {
      const options = {
        socketPath,
        path: REQUEST_PATH,
        method: 'POST',
        headers: { 'content-type': 'application/cbor' },
        signal: AbortSignal.timeout(DEADLINE_MS),
      };
      const response = await new Promise<IncomingMessage>((resolve, reject) =>
        post(options, resolve).on('error', reject).end(request),
      );
      const chunks: Buffer[] = [];
      let length = 0;
      for await (const chunk of response as AsyncIterable<Buffer>) {
        if ((length += chunk.length) > MAX_RESPONSE_BYTES) throw new Error('its answer is too long');
        chunks.push(chunk);
      }
      if (response.statusCode !== 200) throw new Error(`HTTP status ${response.statusCode}`);
      return Buffer.concat(chunks);
    } catch (error) {
      throw unreachable(socketPath, describeFileError(error));
    }
  };
}

export async function overGrpc({
  address,
  roots,
  certificate,
  key,
}: GrpcTarget): Promise<Exchange & Disposable> {
  const [
    { checkServerIdentity },
    { ChannelCredentials, Client },
    { create, fromBinary, toBinary },
    { DiceService },
  ] = await Promise.all([
    import('node:tls'),
    import('@grpc/grpc-js'),
    import('@bufbuild/protobuf'),
    import('@rootline/contracts/dice'),
  ]);
  const { name, input, output } = DiceService.method.exchange;
  // grpc-js sends the host as the TLS server name, which an IP address must not be (RFC 6066 §3).
  const host = address.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1');
  const serverName = isIP(host) ? { 'grpc.ssl_target_name_override': 'dice-node.invalid' } : {};
  // Given outright, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
  const credentials = ChannelCredentials.createSsl(
    Buffer.from(roots),
    Buffer.from(key),
    Buffer.from(certificate),
    { rejectUnauthorized: true, checkServerIdentity: (_, peer) => checkServerIdentity(host, peer) },
  );
  const client = new Client(address, credentials, {
    'grpc.enable_http_proxy': 0,
    'grpc.enable_retries': 0,
    ...serverName,
  });
  const exchange: Exchange = (request) =>
    new Promise((resolve, reject) => {
      client.makeUnaryRequest(
        `/${DiceService.typeName}/${name}`,
        (cbor: Uint8Array) => Buffer.from(toBinary(input, create(input, { cbor }))),
        (bytes) => fromBinary(output, bytes).cbor,
        request,
        { deadline: Date.now() + DEADLINE_MS },
        (error, answer) => (answer ? resolve(answer) : reject(unreachable(address, messageOf(error)))),
      );
    });
  return Object.assign(exchange, { [Symbol.dispose]: () => client.close() });
}

/** Throws a `DiceError` for the node's refusal. */
export async function ask(exchange: Exchange, request: DiceRequest): Promise<DiceResponse> {
  return decodeResponse(await exchange(encodeRequest(request)));
}
