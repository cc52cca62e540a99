import { type DescFile, type DescMethod, type DescService, fromBinary, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import {
  type handleUnaryCall,
  Server,
  ServerCredentials,
  ServerInterceptingCall,
  type ServerInterceptor,
  type ServerUnaryCall,
  status,
} from '@grpc/grpc-js';
import { ReflectionService } from '@grpc/reflection';
import { type CallContext, methodPath } from '@rootline/contracts';
import { Health } from '@rootline/contracts/health';
import { PkiError } from '@rootline/errors';
import { HealthImplementation } from 'grpc-health-check';
import type { Duplex } from 'node:stream';
import { pause } from '../loop.ts';
import type { Dispatcher } from '../rpc/dispatcher.ts';
import { continueTrace, withTrace } from '../trace.ts';
import { limitPublicCalls } from './public-calls.ts';
import { asIs, MAX_MESSAGE_BYTES, toBuffer, toStatus, traceOf } from './wire.ts';

const LIMITS = {
  'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
  'grpc.max_concurrent_streams': 2048,
  'grpc.keepalive_time_ms': 60_000,
  'grpc.enable_channelz': 0,
};

const MAX_STREAMED_REQUESTS = 100;
const MAX_STREAMED_LENGTH = 1024;

/** Reflection queues an answer to every request, even for a client that reads none. */
const limitStream: ServerInterceptor = ({ requestStream }, call) => {
  if (!requestStream) return new ServerInterceptingCall(call);
  let [received, answered, isOver] = [0, 0, false];
  // An answer that followed the status would break the stream.
  const refuseIfDue = (): void => {
    if (isOver && answered === received - 1)
      call.sendStatus({ code: status.RESOURCE_EXHAUSTED, details: 'a stream takes 100 requests of 1 KiB' });
  };
  const onReceiveMessage = (message: unknown, pass: (message: unknown) => void): void => {
    isOver = ++received > MAX_STREAMED_REQUESTS || JSON.stringify(message).length > MAX_STREAMED_LENGTH;
    // Nothing more is read until a request has been passed on.
    if (isOver) refuseIfDue();
    else pass(message);
  };
  return new ServerInterceptingCall(call, {
    start: (next) => next({ onReceiveMessage }),
    sendMessage(message, send) {
      send(message);
      answered++;
      refuseIfDue();
    },
  });
};

// Anyone can send these, before being authenticated.
const PUBLIC_LIMITS = {
  ...LIMITS,
  'grpc.max_receive_message_length': 256 * 1024,
  'grpc.max_concurrent_streams': 32,
  interceptors: [limitStream],
};

// For a request that is still arriving, and for the last answer to leave.
const LINGER_MS = 1000;

type Call = ServerUnaryCall<Buffer, Buffer>;

function contextOf(call: Call, connection: CallContext): CallContext {
  if (connection.caller !== 'public') return connection;
  const authorization = call.metadata.get('authorization')[0]?.toString();
  return { ...connection, presented: { ...connection.presented, authorization } };
}

function descriptorsOf(file: DescFile): Buffer[] {
  return [
    toBuffer(toBinary(FileDescriptorProtoSchema, file.proto)),
    ...file.dependencies.flatMap(descriptorsOf),
  ];
}

/**
 * Speaks gRPC on connections whose caller is already known. Each caller has a grpc-js server of
 * its own, so a call's identity is fixed by its connection and costs nothing to look up.
 */
export class GrpcHandlers {
  readonly #contracts: readonly DescService[];
  readonly #dispatcher: Dispatcher;
  readonly #health = new HealthImplementation();
  readonly #reflection: ReflectionService;
  readonly #servers = new Map<string | Duplex, { server: Server; inject(connection: Duplex): void }>();
  readonly #connections = new Set<Duplex>();
  readonly #underWay = new Set<Promise<void>>();
  #isServing: boolean | undefined;

  constructor(contracts: readonly DescService[], dispatcher: Dispatcher) {
    this.#contracts = contracts;
    this.#dispatcher = dispatcher;
    const described = [...contracts, Health];
    const fileDescriptorProtos = described.flatMap(({ file }) => descriptorsOf(file));
    this.#reflection = new ReflectionService(
      {
        rootline: { format: 'Protocol Buffer 3 DescriptorProto', type: {}, fileDescriptorProtos },
      },
      { services: described.map(({ typeName }) => typeName) },
    );
  }

  setServing(isServing: boolean): void {
    // The health protocol sends a watcher only changes; the library would send it every repeat.
    if (isServing === this.#isServing) return;
    this.#isServing = isServing;
    for (const name of ['', ...this.#contracts.map(({ typeName }) => typeName)]) {
      this.#health.setStatus(name, isServing ? 'SERVING' : 'NOT_SERVING');
    }
  }

  accept(connection: Duplex, context: CallContext): void {
    this.#connections.add(connection.once('close', () => this.#connections.delete(connection)));
    if (context.caller === 'public') limitPublicCalls(connection);
    // A stranger's certificate can be any, so its server lasts only as long as its connection.
    const key = context.presented?.certificate
      ? connection.once('close', () => this.#servers.delete(connection))
      : `${context.caller} ${context.credential ?? ''}`;
    this.#servers.getOrInsertComputed(key, () => this.#createServer(context)).inject(connection);
  }

  /** Tells clients to go elsewhere, and resolves when the calls under way have ended. */
  async drain(): Promise<void> {
    // Its callback is of no use: on Node 26 it comes at once, while calls are still under way.
    for (const { server } of this.#servers.values()) server.tryShutdown(() => undefined);
    const closed = [...this.#connections].map((one) => new Promise((done) => one.once('close', done)));
    // Health watches and reflection streams never end by themselves, and are not waited for.
    await Promise.race([Promise.all(closed), this.#quiet()]);
  }

  async #quiet(): Promise<void> {
    do {
      await Promise.all(this.#underWay);
      await pause(LINGER_MS);
    } while (this.#underWay.size > 0);
  }

  #createServer(context: CallContext): { server: Server; inject(connection: Duplex): void } {
    const server = new Server(context.caller === 'public' ? PUBLIC_LIMITS : LIMITS);
    for (const method of this.#contracts.flatMap(({ methods }) => methods)) {
      server.register(`/${methodPath(method)}`, this.#handlerFor(method, context), asIs, asIs, 'unary');
    }
    this.#health.addToServer(server);
    this.#reflection.addToServer(server);
    // "Insecure" only means that grpc-js adds no TLS to the TLS connections it is given.
    const injector = server.createConnectionInjector(ServerCredentials.createInsecure());
    return { server, inject: (connection) => injector.injectConnection(connection) };
  }

  #handlerFor(method: DescMethod, context: CallContext): handleUnaryCall<Buffer, Buffer> {
    const answer = async (call: Call): Promise<Buffer> => {
      const request = await Promise.try(() => fromBinary(method.input, call.request)).catch(() => {
        throw new PkiError('REQUEST_INVALID', `the request is not a ${method.input.typeName}`);
      });
      return toBuffer(
        toBinary(method.output, await this.#dispatcher.dispatch(method, request, contextOf(call, context))),
      );
    };
    return (call, respond) => {
      const answered = withTrace(continueTrace(traceOf(call.metadata)), () => answer(call)).then(
        (response) => respond(null, response),
        (error: unknown) =>
          respond(
            toStatus(
              error instanceof PkiError ? error : new PkiError('INTERNAL', 'the answer cannot be encoded'),
            ),
          ),
      );
      this.#underWay.add(answered);
      void answered.then(() => this.#underWay.delete(answered));
    };
  }
}
