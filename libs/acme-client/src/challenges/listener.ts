import { once } from 'node:events';
import type { Server, Socket } from 'node:net';
import { messageOf, PkiError } from '@rootline/errors';

export interface ListenAddress {
  /** Without one, every address of this host. */
  readonly host?: string | undefined;
  readonly port: number;
}

const MAX_CONNECTIONS = 1000;
const IDLE_MS = 10_000;

/** Listens only while it has something to serve. */
export class Listener<Value> {
  readonly values = new Map<string, Value>();
  readonly #server: Server;
  readonly #address: ListenAddress;
  readonly #sockets = new Set<Socket>();

  constructor(server: Server, address: ListenAddress) {
    this.#server = server;
    this.#address = address;
    server.maxConnections = MAX_CONNECTIONS;
    server.on('connection', (socket) => {
      this.#sockets.add(socket);
      socket.setTimeout(IDLE_MS, () => socket.destroy()).on('close', () => this.#sockets.delete(socket));
    });
  }

  /** Resolves with the function that ends it. */
  async serve(key: string, value: Value): Promise<() => void> {
    if (!this.#server.listening) {
      await once(this.#server.listen(this.#address), 'listening').catch((cause: unknown) => {
        throw new PkiError('LISTEN_FAILED', `cannot listen for the challenge (${messageOf(cause)})`, {
          cause,
        });
      });
    }
    this.values.set(key, value);
    return () => {
      this.values.delete(key);
      if (this.values.size > 0) return;
      this.#server.close();
      for (const socket of this.#sockets) socket.destroy();
    };
  }
}
