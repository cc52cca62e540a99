import { PkiError } from '@rootline/errors';
import { Limiter, networkOf, type Routes, sendRefusal } from '@rootline/platform';
import type { Registrar } from './registrar.ts';
import { tpmRoutes } from './tpm/routes.ts';
import { unattestedRoutes } from './unattested/routes.ts';

/** What devices call. Bodies arrive as bytes, whatever type they claim. */
export function deviceRoutes(registrar: Registrar): Routes {
  const { rateLimits, deviceRateLimit } = registrar.context.config;
  const limiter = rateLimits === 'on' ? new Limiter(deviceRateLimit) : undefined;
  return (app) => {
    app.removeAllContentTypeParsers();
    app.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body, done) => done(null, body));
    app.addHook('onRequest', (request, reply, done) => {
      reply.header('cache-control', 'no-store');
      const [network, now] = [networkOf(request.ip), performance.now()];
      const seconds = Math.ceil((limiter?.waitFor(network, now) ?? 0) / 1000);
      if (seconds > 0) {
        const error = new PkiError(
          'RATE_LIMITED',
          `this address has used up its requests; retry in ${seconds} s`,
        );
        void sendRefusal(reply.header('retry-after', seconds), { error, status: 429 });
        return;
      }
      limiter?.spend(network, now);
      done();
    });
    tpmRoutes(app, registrar);
    unattestedRoutes(app, registrar);
  };
}
