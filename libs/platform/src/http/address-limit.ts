import { PkiError } from '@rootline/errors';
import type { FastifyInstance } from 'fastify';
import type { Rate } from '../config/rate-limits.ts';
import { Limiter, networkOf } from '../limiter.ts';
import { sendRefusal } from './problems.ts';

/** For all routes of a scope. Each replica counts for itself. */
export function limitByAddress(app: FastifyInstance, rate: Rate): void {
  const limiter = new Limiter(rate);
  app.addHook('onRequest', (request, reply, done) => {
    const [network, now] = [networkOf(request.ip), performance.now()];
    const seconds = Math.ceil(limiter.waitFor(network, now) / 1000);
    if (seconds > 0) {
      const error = new PkiError(
        'RATE_LIMITED',
        `this address has used up its requests; retry in ${seconds} s`,
      );
      void sendRefusal(reply.header('retry-after', seconds), { error, status: 429 });
      return;
    }
    limiter.spend(network, now);
    done();
  });
}
