import { codeOf, PkiError } from '@rootline/errors';
import { networkOf, ANYONE, type Logger, sendProblem, toHttpRefusal } from '@rootline/platform';
import type { FastifyInstance } from 'fastify';
import type { Limits } from './limits/limits.ts';
import type { Nonces } from './nonces/nonces.ts';
import { Refusal, toProblem } from './problems.ts';
import type { Urls } from './urls.ts';

const MEDIA_TYPE = 'application/jose+json';

// Fastify's own messages name neither the type nor the limit.
const CLEARER_DETAILS: Record<string, string> = {
  FST_ERR_CTP_INVALID_MEDIA_TYPE: `the Content-Type must be ${MEDIA_TYPE}`,
  FST_ERR_CTP_BODY_TOO_LARGE: 'the request is larger than 256 KiB',
};

/** What holds for every ACME request. */
export function addProtocol(
  app: FastifyInstance,
  { nonces, limits, urls, logger }: { nonces: Nonces; limits: Limits; urls: Urls; logger: Logger },
): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(MEDIA_TYPE, { parseAs: 'buffer' }, (_, body, done) => done(null, body));

  app.addHook('onRequest', (request, reply, done) => {
    reply.header('cache-control', 'no-store').header('link', `<${urls.directory()}>;rel="index"`);
    limits.requestsPerAddress.take(networkOf(request.ip));
    done();
  });
  // On errors too, so that a client can retry (RFC 8555 §6.5); and last, when the key is surely current.
  app.addHook('onSend', (_request, reply, payload, done) => {
    // A cache would hand one nonce to many.
    if (reply.getHeader('cache-control') === 'no-store') reply.header('replay-nonce', nonces.issue());
    done(null, payload);
  });

  app.setErrorHandler((thrown, _, reply) => {
    if (thrown instanceof Refusal)
      return sendProblem(reply.headers(thrown.extras.headers ?? {}), toProblem(thrown));
    const { error, status } = toHttpRefusal(thrown, logger);
    const problem = toProblem(error, status);
    return sendProblem(reply, {
      ...problem,
      detail: CLEARER_DETAILS[codeOf(thrown) ?? ''] ?? problem.detail,
    });
  });

  app.all('/acme/*', ANYONE, () => {
    throw new PkiError('NOT_FOUND', `there is no such ACME resource; the directory is ${urls.directory()}`);
  });
}
