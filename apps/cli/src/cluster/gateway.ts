import { once } from 'node:events';
import type { ClientRequest, IncomingHttpHeaders, IncomingMessage } from 'node:http';
import https from 'node:https';
import { Readable } from 'node:stream';
import { PLAIN_PATHS, SECURE_PATHS, type ServiceName } from '@rootline/contracts';
import { codeOf, PkiError } from '@rootline/errors';
import type { Service } from '@rootline/host';
import { type Routes, traceHeaders } from '@rootline/platform';
import type { FastifyRequest } from 'fastify';
import { bodyOf, send, withFraming } from './gateway-body.ts';
import type { Member } from './members.ts';
import { LOOPBACK } from './ports.ts';

const PROBE_MS = 2000;
const READ_MS = 5000;
const WRITE_MS = 30_000;
const HOP_BY_HOP = ['connection', 'keep-alive', 'transfer-encoding', 'upgrade', 'te', 'expect', 'host'];

const endToEnd = (headers: IncomingHttpHeaders): IncomingHttpHeaders =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !HOP_BY_HOP.includes(name)));

/** A replica is also silent while our own client reads nothing, and for that the listener has a longer deadline. */
function limitSilence(upstream: ClientRequest): void {
  const giveUp = (): unknown => upstream.destroy(new Error('no answer in time'));
  upstream.on('timeout', giveUp).once('response', (response) => {
    upstream.off('timeout', giveUp);
    response.on('timeout', () => response.isPaused() || giveUp());
  });
}

/** Stands in for an Ingress: one public port, with each path sent on to a replica of its service. */
export class Gateway implements Service, Disposable {
  readonly #members: readonly Member[];
  readonly #agent: https.Agent;
  readonly #turns = new Map<ServiceName, number>();
  #ready = new Set<Member>();

  constructor(members: readonly Member[], rootPem: string) {
    this.#members = members;
    this.#agent = new https.Agent({ keepAlive: true, ca: rootPem, rejectUnauthorized: true });
  }

  readonly routes = this.#forwarding(SECURE_PATHS);
  readonly plainRoutes = this.#forwarding(PLAIN_PATHS);

  /** Asks every member whether it is ready, and resolves with those that are not. */
  async probe(): Promise<Member[]> {
    const isReady = ({ httpPort }: Member): Promise<boolean> =>
      fetch(`http://${LOOPBACK}:${httpPort}/readyz`, {
        method: 'HEAD',
        signal: AbortSignal.timeout(PROBE_MS),
      }).then(
        ({ ok }) => ok,
        () => false,
      );
    const answers = await Promise.all(this.#members.map(isReady));
    this.#ready = new Set(this.#members.filter((_, position) => answers[position]));
    return this.#members.filter((member) => !this.#ready.has(member));
  }

  /** By the last probe. */
  assertEveryServiceReady(): void {
    const served = [...this.#ready].map(({ service }) => service);
    const lacking = this.#members.find(({ service }) => !served.includes(service));
    if (lacking) throw new PkiError('UNAVAILABLE', `no replica of ${lacking.service} is ready`);
  }

  [Symbol.dispose](): void {
    this.#agent.destroy();
  }

  #forwarding(paths: Record<string, ServiceName>): Routes {
    return (app) => {
      app.removeAllContentTypeParsers();
      app.addContentTypeParser('*', bodyOf);
      const options = { config: { access: 'decided-by-the-service' }, logLevel: 'debug' } as const;
      for (const [path, service] of Object.entries(paths)) {
        app.all(path, options, async (request, reply) => {
          const response = await this.#forward(request, service);
          return reply
            .code(response.statusCode ?? 502)
            .headers(endToEnd(response.headers))
            .send(response);
        });
      }
    };
  }

  /** A read changes nothing and an ACME request's nonce works once, but a change through the API or by a device is sent only once. */
  async #forward(request: FastifyRequest, service: ServiceName): Promise<IncomingMessage> {
    const replicas = this.#members.filter((member) => member.service === service);
    const turn = ((this.#turns.get(service) ?? 0) + 1) % replicas.length;
    this.#turns.set(service, turn);
    const inTurn = [...replicas.slice(turn), ...replicas.slice(0, turn)];
    const { body } = request;
    const mayRepeat =
      !(body instanceof Readable) &&
      (['GET', 'HEAD'].includes(request.method) ||
        /^\/(acme|log|ocsp)\b/.test(request.routeOptions.url ?? ''));
    let cause: unknown;
    for (const { port } of inTurn.sort((a, b) => Number(this.#ready.has(b)) - Number(this.#ready.has(a)))) {
      const { method, url: path } = request;
      const headers = {
        ...withFraming(endToEnd(request.headers), body),
        ...traceHeaders(),
        'x-forwarded-for': request.ip,
      };
      // The report on health itself waits that long for a service that hangs.
      const timeout = method === 'POST' || path.startsWith('/api/v1/health') ? WRITE_MS : READ_MS;
      const upstream = https.request({
        host: LOOPBACK,
        port,
        method,
        path,
        headers,
        timeout,
        agent: this.#agent,
      });
      limitSilence(upstream.on('error', () => undefined));
      send(body, upstream);
      try {
        return ((await once(upstream, 'response')) as [IncomingMessage])[0];
      } catch (error) {
        cause = error;
        if (!mayRepeat && codeOf(error) !== 'ECONNREFUSED') break;
      }
    }
    throw new PkiError('UNAVAILABLE', `the ${service} service cannot be reached`, { cause });
  }
}
