import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { freePort } from '../../support/ports.ts';

type Address = { port: number } | { path: string };

interface Connection {
  ends: Socket[];
  isSilent: boolean;
}

const onLoopback = (address: Address) => ('port' in address ? { host: '127.0.0.1', ...address } : address);

/** A proxy on loopback or on a Unix socket, which can fail as a network does. */
export class Link implements Disposable {
  port = 0;
  /** While it is set, new connections are closed at once. */
  isDown = false;
  /** Sees what the server sends. If it says yes, the connection is cut in place of passing that on. */
  loses: ((answer: Buffer) => boolean) | undefined;
  readonly #connections = new Set<Connection>();
  readonly #server = createServer({ noDelay: true });

  /** It listens at `path`, or else on a free port. */
  static async to(target: Address, path?: string) {
    const link = new Link();
    link.#server.on('connection', (client) => (link.isDown ? client.destroy() : link.#join(client, target)));
    if (!path) link.port = await freePort();
    await once(link.#server.listen(onLoopback(path ? { path } : { port: link.port })), 'listening');
    return link;
  }

  /** Gives the number of connections that it closed. */
  cut(which: 'all' | 'silent' = 'all') {
    const chosen = [...this.#connections].filter(({ isSilent }) => isSilent || which === 'all');
    for (const connection of chosen) this.#close(connection);
    return chosen.length;
  }

  /** The present connections carry nothing more, and neither end is told. Gives their number. */
  silence() {
    for (const connection of this.#connections) connection.isSilent = true;
    return this.#connections.size;
  }

  [Symbol.dispose]() {
    this.#server.close();
    this.cut();
  }

  #join(client: Socket, target: Address) {
    const server = connect({ ...onLoopback(target), noDelay: true });
    const connection = { ends: [client, server], isSilent: false };
    this.#connections.add(connection);
    for (const [from, to] of [
      [client, server],
      [server, client],
    ] as const) {
      from.on('data', (bytes: Buffer) => {
        if (connection.isSilent) return;
        if (from === server && this.loses?.(bytes)) this.#close(connection);
        else to.write(bytes);
      });
      from.on('error', () => undefined);
      from.on('close', () => {
        if (connection.isSilent) return;
        this.#connections.delete(connection);
        to.destroySoon();
      });
    }
  }

  #close(connection: Connection) {
    this.#connections.delete(connection);
    for (const end of connection.ends) end.destroy();
  }
}
