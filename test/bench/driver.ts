import { once } from 'node:events';
import { createServer } from 'node:http';
import { Agent, request } from 'undici';
import type { Target } from './options.ts';
import { AcmeRefusal, DEADLINE_MS, Session } from './session.ts';
import type { Subscriber } from './subscriber.ts';

/** Takes new clients to their first certificate at one server, with RFC 8555 alone. */
export class Driver implements AsyncDisposable {
  readonly #agent: Agent;
  /** How many it has opened. */
  connections = 0;
  readonly #keyAuthorizations = new Map<string, string>();
  readonly #responder = createServer(({ url }, response) => {
    const answer = this.#keyAuthorizations.get(url!.slice(url!.lastIndexOf('/') + 1));
    response.writeHead(answer ? 200 : 404).end(answer);
  });
  #directory!: { newNonce: string; newAccount: string; newOrder: string };

  constructor(target: Target, clients: number) {
    // HTTP/1.1 everywhere, so that each client has a connection of its own at every server.
    this.#agent = new Agent({
      connections: clients,
      allowH2: false,
      connect: { ca: target.ca },
      headersTimeout: DEADLINE_MS,
      bodyTimeout: DEADLINE_MS,
    });
    this.#agent.on('connect', () => this.connections++);
  }

  async open({ directory, http01Host, http01Port }: Target) {
    await once(this.#responder.listen(http01Port, http01Host), 'listening');
    const { statusCode, body } = await request(directory, {
      dispatcher: this.#agent,
      headers: { 'user-agent': 'rootline-bench' },
      signal: AbortSignal.timeout(10_000),
    });
    this.#directory = (await body.json().catch(() => undefined)) as any;
    if (!this.#directory?.newOrder) throw new Error(`${directory} is no ACME directory (HTTP ${statusCode})`);
  }

  /** Gives the PEM chain. */
  async firstCertificate(subscriber: Subscriber): Promise<string> {
    const { newNonce, newAccount, newOrder } = this.#directory;
    const session = new Session(this.#agent, subscriber);
    // After a HEAD, undici closes the connection to some servers, which would pay for a handshake in each flow.
    await session.send('GET', newNonce);
    session.accountUrl = (await session.post(newAccount, { termsOfServiceAgreed: true })).location;

    const identifiers = [{ type: 'dns', value: subscriber.domain }];
    const { location: orderUrl, content: placed } = await session.post(newOrder, { identifiers });
    for (const url of placed.authorizations) await this.#authorize(session, url, subscriber.thumbprint);

    const finalize = () => session.post(placed.finalize, { csr: subscriber.csr.toString('base64url') });
    let { content: order } = await finalize().catch(async (error) => {
      // An order may become ready a moment after its authorizations.
      if (error.type !== 'orderNotReady') throw error;
      await session.pollWhile('pending', orderUrl);
      return finalize();
    });
    if (order.status === 'processing') order = await session.pollWhile('processing', orderUrl);
    if (order.status !== 'valid') throw new AcmeRefusal(order.error, `the order is ${order.status}`);
    return (await session.post(order.certificate)).content;
  }

  async #authorize(session: Session, url: string, thumbprint: string) {
    const http01Of = ({ challenges }: any) => challenges?.find(({ type }: any) => type === 'http-01');
    const { content: offered } = await session.post(url);
    if (offered.status === 'valid') return;
    const challenge = http01Of(offered);
    if (!challenge) throw new Error('no http-01 challenge was offered');

    this.#keyAuthorizations.set(challenge.token, `${challenge.token}.${thumbprint}`);
    try {
      if ((await session.post(challenge.url, {})).content.status === 'valid') return;
      const settled = await session.pollWhile('pending', url);
      if (settled.status !== 'valid')
        throw new AcmeRefusal(http01Of(settled)?.error, `the authorization is ${settled.status}`);
    } finally {
      this.#keyAuthorizations.delete(challenge.token);
    }
  }

  async [Symbol.asyncDispose]() {
    await this.#agent.destroy();
    await new Promise((resolve) => this.#responder.close(resolve).closeAllConnections());
  }
}
