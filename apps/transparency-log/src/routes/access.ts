import { CallerService } from '@rootline/contracts';
import { hasKind, PkiError } from '@rootline/errors';
import type { ServiceContext } from '@rootline/host';
import { presentedBy } from '@rootline/host/api';
import type { FastifyInstance, FastifyReply } from 'fastify';

/** The options of every route of the log. `guardReaders` enforces them. */
export const READERS = { config: { access: 'log-readers' } } as const;

const ROLES = ['auditor', 'admin'];

/** Covers all routes of its scope. Nothing is cached, so a revoked credential stops working at once. */
export function guardReaders(app: FastifyInstance, context: ServiceContext): void {
  if (context.config.logReaders === 'anyone') return;
  const callers = context.client(CallerService);
  app.addHook('onRequest', async (request, reply) => {
    try {
      const { role } = await callers.authenticate(presentedBy(request));
      if (!ROLES.includes(role))
        throw new PkiError('CALLER_FORBIDDEN', 'this log is for auditors and administrators');
    } catch (error) {
      if (hasKind(error, 'unauthenticated')) reply.header('www-authenticate', 'Bearer realm="rootline"');
      throw error;
    }
  });
}

/** A shared cache must not hand out what takes a credential. */
export function sendImmutable(
  { config }: Pick<ServiceContext, 'config'>,
  reply: FastifyReply,
  type: string,
  body: Uint8Array,
): FastifyReply {
  const scope = config.logReaders === 'anyone' ? 'public' : 'private';
  return reply.type(type).header('cache-control', `${scope}, max-age=31536000, immutable`).send(body);
}
