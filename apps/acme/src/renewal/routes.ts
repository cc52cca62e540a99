import { ANYONE } from '@rootline/platform';
import type { FastifyInstance } from 'fastify';
import type { Backend } from '../backend.ts';
import { send } from '../requests/router.ts';
import { inSeconds } from '../times.ts';
import { PATHS } from '../urls.ts';
import { parseCertificateId } from './certificate-id.ts';

/** RFC 9773 §4.2. It tells nothing that the log and the CRLs do not, but for an operator's plan to renew early. */
export function renewalRoute(app: FastifyInstance, backend: Backend): void {
  app.get<{ Params: { '*': string } }>(`${PATHS.renewalInfo}/*`, ANYONE, async ({ params }, reply) => {
    const { authorityKeyId, serial } = parseCertificateId(params['*']);
    const advice = await backend.getRenewalWindow({ issuerKeyId: authorityKeyId, serial });
    return send(reply, {
      // Briefly, so that a revocation soon shows through a cache.
      headers: { 'retry-after': advice.pollSeconds, 'cache-control': 'public, max-age=60' },
      body: {
        suggestedWindow: { start: inSeconds(new Date(advice.start)), end: inSeconds(new Date(advice.end)) },
        explanationURL: advice.explanationUrl,
      },
    });
  });
}
