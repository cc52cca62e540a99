// Loaded only if there is a gRPC port, since it is most of the node's memory.
import { constants } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { createServer, type Server as TlsServer, TLSSocket } from 'node:tls';
import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { type handleUnaryCall, Server, ServerCredentials } from '@grpc/grpc-js';
import { toPem } from '@rootline/codec';
import { DiceService } from '@rootline/contracts/dice';
import { MAX_REQUEST_BYTES } from '@rootline/dice/node';
import { PkiError } from '@rootline/errors';
import { readPrivateKeys } from '@rootline/hybrid';
import { describeFileError } from '@rootline/platform/files';
import type { Logger } from '@rootline/platform/logging';
import { type Config, variableOf } from '@rootline/platform/settings';
import { limitConnections } from '@rootline/platform/slow-clients';
import { KEY_EXCHANGE, listen } from '@rootline/platform/tls';
import { type Certificate, readCertificates } from '@rootline/x509';
import type { Caller } from '../callers.ts';
import type { Dispatch } from '../dispatcher.ts';
import { tryToLog } from '../log.ts';
import { identifyClient, peerChainOf } from './client-identity.ts';
import { limitMessagePieces } from './piece-limit.ts';

const METHOD = DiceService.method.exchange;
const MAX_CONNECTIONS = 128;
const MAX_CONNECTION_AGE_MS = 3_600_000;
const LIMITS = {
  // With room above the limit, so that a request which is somewhat too large gets its DICE error.
  'grpc.max_receive_message_length': 2 * MAX_REQUEST_BYTES,
  'grpc.max_concurrent_streams': 8,
  'grpc.enable_channelz': 0,
};

type FileSetting = 'diceTlsCertificateFile' | 'diceTlsKeyFile' | 'diceClientRootsFile';

async function readSetting<Value>(
  config: Config,
  name: FileSetting,
  parse: (file: Uint8Array) => Value | Promise<Value>,
): Promise<Value> {
  const file = config[name];
  if (file === undefined)
    throw new PkiError('SETTING_INVALID', `The DICE node's gRPC port needs ${variableOf(name)}.`);
  try {
    return await parse(readFileSync(file));
  } catch (error) {
    throw new PkiError(
      'SETTING_INVALID',
      `The file ${file} is of no use (${describeFileError(error)}); correct ${variableOf(name)}.`,
    );
  }
}

const pemOf = (certificates: readonly Certificate[]): string =>
  certificates.map(({ der }) => toPem('CERTIFICATE', der)).join('');

async function tlsServerOf(config: Config, roots: readonly Certificate[]): Promise<TlsServer> {
  const cert = pemOf(await readSetting(config, 'diceTlsCertificateFile', readCertificates));
  return readSetting(config, 'diceTlsKeyFile', async (file) => {
    const [key] = await readPrivateKeys(file);
    return createServer({
      ...{
        cert,
        key: key && toPem('PRIVATE KEY', key.exportPkcs8()),
        ca: pemOf(roots),
        requestCert: true,
        rejectUnauthorized: true,
      },
      ...{
        ...KEY_EXCHANGE[config.tlsPostQuantum],
        minVersion: 'TLSv1.3',
        ALPNProtocols: ['h2'],
        handshakeTimeout: 10_000,
        noDelay: true,
      },
      // A resumed session shows no chain.
      secureOptions: constants.SSL_OP_NO_TICKET,
    });
  });
}

/** Each caller has a server of its own, so that a call's identity is fixed by its connection. */
function injectorFor(caller: Caller, dispatch: Dispatch): (connection: TLSSocket) => void {
  const exchange: handleUnaryCall<Uint8Array, Uint8Array> = ({ request }, respond) =>
    void dispatch(caller, request).then((answer) => respond(null, answer));
  const server = new Server(LIMITS);
  server.register(
    `/${DiceService.typeName}/${METHOD.name}`,
    exchange,
    (cbor: Uint8Array) => Buffer.from(toBinary(METHOD.output, create(METHOD.output, { cbor }))),
    (bytes) => fromBinary(METHOD.input, bytes).cbor,
    'unary',
  );
  // "Insecure" only means that grpc-js adds no TLS to the TLS connections it is given.
  const injector = server.createConnectionInjector(ServerCredentials.createInsecure());
  return (connection) => injector.injectConnection(connection);
}

export async function listenOnGrpc(
  config: Config,
  port: number,
  callers: readonly Caller[],
  dispatch: Dispatch,
  logger: Logger,
): Promise<Disposable> {
  const roots = await readSetting(config, 'diceClientRootsFile', readCertificates);
  const server = await tlsServerOf(config, roots);
  const injectors = new Map<Caller, (connection: TLSSocket) => void>();
  const sockets = new Set<Socket>();
  // Only a client with a certificate gets through the handshake.
  limitConnections(server, MAX_CONNECTIONS, (socket) => socket instanceof TLSSocket);
  server.on('connection', (socket: Socket) =>
    sockets.add(socket.once('close', () => sockets.delete(socket))),
  );
  server.on('tlsClientError', (_, socket) => socket.destroy());
  server.on('secureConnection', (socket) => {
    try {
      const { caller, notAfter } = identifyClient(
        peerChainOf(socket.getPeerCertificate(true)),
        roots,
        callers,
        new Date(),
      );
      // A connection must not outlive its certificate.
      const timer = setTimeout(
        () => socket.destroy(),
        Math.min(notAfter.getTime() - Date.now(), MAX_CONNECTION_AGE_MS),
      );
      socket.once('close', () => clearTimeout(timer));
      injectors.getOrInsertComputed(caller, () => injectorFor(caller, dispatch))(socket);
    } catch (error) {
      tryToLog(logger, 'warn', { err: error, address: socket.remoteAddress }, 'gRPC client refused');
      socket.destroy();
    }
  });
  await listen(server, { host: config.host, port, setting: 'diceGrpcPort' });
  const pieceLimit = limitMessagePieces();
  return {
    [Symbol.dispose]() {
      pieceLimit[Symbol.dispose]();
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
