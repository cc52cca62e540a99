import { API_PREFIX, type Operation, type Route } from '@rootline/contracts/api';
import { hasKind, PkiError } from '@rootline/errors';
import type { Routes } from '@rootline/platform';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Admitted, Gate, PathValues } from './gate.ts';
import { presentedBy } from './presented.ts';

/** No body within the usual limit has more. */
const MAX_PUNCTUATION = 256 * 1024;

/** A large body is meant for a few long strings. As empty objects, 24 MiB would take seconds and 300 MB to parse. */
function limitJsonValues(app: FastifyInstance): void {
  const parse = app.getDefaultJsonParser('error', 'error');
  app.addContentTypeParser<string>('application/json', { parseAs: 'string' }, (request, text, done) => {
    if (text.length > MAX_PUNCTUATION && !text.matchAll(/[[{,]/g).drop(MAX_PUNCTUATION).next().done)
      done(
        new PkiError(
          'REQUEST_INVALID',
          `the body has too many values: over ${MAX_PUNCTUATION} commas and opening brackets`,
        ),
      );
    else void parse(request, text, done);
  });
}

export function restRoutes<Names extends Operation>(table: Record<Names, Route>, gate: Gate<Names>): Routes {
  async function admit(
    name: Names,
    request: FastifyRequest<{ Params: PathValues }>,
    reply: FastifyReply,
  ): Promise<Admitted<Names>> {
    try {
      return await gate(name, presentedBy(request), request.params);
    } catch (error) {
      if (hasKind(error, 'unauthenticated')) reply.header('www-authenticate', 'Bearer realm="rootline"');
      throw error;
    }
  }

  return (app) => {
    limitJsonValues(app);
    const admitted = new WeakMap<FastifyRequest, Admitted<Names>>();
    for (const [name, route] of Object.entries(table) as [Names, Route][]) {
      const { method, path, takesIdempotencyKey, maxBodyBytes: bodyLimit } = route;
      app.route<{ Params: PathValues }>({
        method,
        url: API_PREFIX + path.replace(/{(\w+)}/g, ':$1'),
        bodyLimit,
        config: { access: 'api-route-table' },
        // Before the body is read, so that a stranger's is never parsed.
        async onRequest(request, reply) {
          reply.header('cache-control', 'no-store');
          const run = await admit(name, request, reply);
          // A caller could hold its body back until after its revocation, so a late one is admitted anew.
          if (method === 'GET' || request.raw.complete) admitted.set(request, run);
        },
        async handler(request, reply) {
          const run = admitted.get(request) ?? (await admit(name, request, reply));
          return run(
            method === 'GET' ? request.query : (request.body ?? {}),
            takesIdempotencyKey && request.headers['idempotency-key'],
          );
        },
      });
    }
  };
}
