import type { RequestListener } from 'node:http';
import { PkiError } from '@rootline/errors';
import Fastify, { type FastifyInstance } from 'fastify';
import { addressMatcher } from '../addresses.ts';
import type { Telemetry } from '../telemetry.ts';
import { continueTrace, currentTrace, withTrace } from '../trace.ts';
import { sendRefusal, toHttpRefusal } from './problems.ts';

/** Who may call a route. The route's own code enforces it; a route that does not say is refused. */
export type RouteAccess =
  | 'anyone'
  | 'acme-key-holder'
  | 'acme-account'
  | 'acme-account-or-key-holder'
  | 'api-route-table'
  | 'log-readers'
  | 'console-link'
  | 'console-passkey'
  | 'device-ticket'
  | 'device-certificate'
  | 'device-ticket-or-certificate'
  | 'tpm-credential'
  | 'decided-by-the-service';

declare module 'fastify' {
  interface FastifyContextConfig {
    access?: RouteAccess;
  }
}

export const ANYONE = { config: { access: 'anyone' } } as const;

/** Adds routes to a scope of their own, so that their hooks and parsers reach no others. */
export type Routes = (app: FastifyInstance) => void;

/** Joins routes that read bodies or answer errors in different ways. */
export function eachInScope(...all: Routes[]): Routes {
  return (app) => {
    for (const add of all) app.register((scope) => Promise.try(add, scope));
  };
}

/** What stands between clients and this server. */
export interface Frontage {
  /** Its path is the prefix under which clients see the routes. */
  readonly publicUrl?: string;
  /** CIDR ranges. */
  readonly trustedProxies?: readonly string[];
}

const firstSegment = (path: string): string => path.split(/[/?]/, 2)[1] ?? '';

/** An API key, or the 32 bytes of an external account key's secret, that was mistaken for its id. */
const SECRET_IN_PATH = /(?<=rlk_)\w+|(?<=\/)[\w-]{43}(?![\w.-])/g;

export const MAX_BODY_BYTES = 256 * 1024;

export async function createHttpHandler(
  routes: readonly Routes[],
  { logger, metrics }: Telemetry,
  { publicUrl, trustedProxies = [] }: Frontage = {},
): Promise<RequestListener> {
  const prefix = publicUrl === undefined ? '' : new URL(publicUrl).pathname.replace(/\/$/, '');
  const served = new Set<string>();
  const app = Fastify({
    trustProxy: trustedProxies.length > 0 && addressMatcher(...trustedProxies),
    // A proxy may or may not have taken the prefix off, and a prefix may look like one of our own paths.
    rewriteUrl: ({ url = '/' }) =>
      url.startsWith(`${prefix}/`) && served.has(firstSegment(url.slice(prefix.length)))
        ? url.slice(prefix.length)
        : url,
    bodyLimit: MAX_BODY_BYTES,
    frameworkErrors: (error, _, reply) => void sendRefusal(reply, toHttpRefusal(error, logger)),
  });
  const durations = metrics.duration('http_request', 'HTTP requests answered.', ['route', 'status']);

  app.addHook('onRoute', ({ config, method, url }) => {
    if (!config?.access) throw new Error(`the route ${url} does not state who may call it`);
    served.add(firstSegment(url));
    logger.debug({ method, route: url, access: config.access }, 'route served');
  });
  // Routing reads the path of an absolute target, while `request.url` keeps all of it.
  app.addHook('onRequest', ({ url }, _, done) =>
    done(
      url.startsWith('/') ? undefined : new PkiError('REQUEST_INVALID', 'the request target must be a path'),
    ),
  );
  app.addHook('onError', (request, reply, error, done) => {
    if (error.code === 'FST_ERR_CTP_BODY_TOO_LARGE') {
      error.message = `the body exceeds the limit of ${request.routeOptions.bodyLimit} bytes`;
      // Closing would reset a client that is still sending, before it has read this. The rest is dropped instead.
      reply.removeHeader('connection');
      request.raw.resume();
    }
    done();
  });
  app.addHook('onResponse', (request, reply, done) => {
    const route = request.routeOptions.url ?? 'unknown';
    const status = reply.statusCode;
    durations.observe({ route, status }, reply.elapsedTime / 1000);
    // The query is left out: it is where careless clients put credentials.
    const path = request.url.split('?', 1)[0]?.replace(SECRET_IN_PATH, '...');
    logger[request.routeOptions.logLevel === 'debug' ? 'debug' : 'info'](
      { method: request.method, path, status, ms: Math.round(reply.elapsedTime), client: request.ip },
      'request answered',
    );
    done();
  });
  app.setErrorHandler((error, _, reply) => sendRefusal(reply, toHttpRefusal(error, logger)));
  app.setNotFoundHandler(() => {
    throw new PkiError('NOT_FOUND', 'nothing is served at this path');
  });
  for (const addRoutes of routes) {
    await app.register((scope) => Promise.try(addRoutes, scope));
  }
  await app.ready();

  return (request, response) =>
    withTrace(continueTrace(request.headers as object), () => {
      response.setHeader('x-request-id', currentTrace().requestId);
      response.setHeader('x-content-type-options', 'nosniff');
      app.routing(request, response);
    });
}
