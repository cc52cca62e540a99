import { API_PREFIX, type SignedIn } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { browserKeyOf, SESSION_COOKIE, sessionOf, validated } from '@rootline/host/api';
import { ANYONE, limitByAddress, type Routes } from '@rootline/platform';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import type { Authority } from '../../authority.ts';
import { assertionOptions, verifyPasskey } from './passkeys.ts';
import { ConsoleSecrets, LIFETIMES_MS } from './secrets.ts';
import { findUser } from './users.ts';

const PATH = `${API_PREFIX}/console/session`;

// Each challenge is a row, and anyone may ask for one.
const RATE = { count: 1000, periodMs: 3_600_000 };

function setCookie(reply: FastifyReply, value: string, lifetimeMs: number): void {
  reply.header(
    'set-cookie',
    `${SESSION_COOKIE}=${value}; Max-Age=${lifetimeMs / 1000}; Path=/; Secure; HttpOnly; SameSite=Strict`,
  );
}

export function signInRoutes(authority: Authority): Routes {
  const { database, config, logger } = authority.context;
  const secrets = new ConsoleSecrets(database);

  async function end(request: FastifyRequest): Promise<void> {
    const session = sessionOf(request);
    if (session) await secrets.take('session', session, new Date());
  }

  async function begin(
    reply: FastifyReply,
    userId: string | null | undefined,
    passkeyId?: string,
  ): Promise<SignedIn> {
    const user = await findUser(database, userId);
    if (!user)
      throw new PkiError(
        'SIGN_IN_FAILED',
        'the link is used or too old; get a new one from `rootline console`',
      );
    await end(reply.request);
    setCookie(
      reply,
      await secrets.create('session', new Date(), {
        userId: user.id,
        passkeyId,
        suffix: `.${browserKeyOf(reply.request) ?? ''}`,
      }),
      LIFETIMES_MS.session,
    );
    logger.info(
      { user: user.name, passkey: passkeyId, client: reply.request.ip },
      'signed in to the console',
    );
    return { user: user.name, role: user.role, hasPasskey: user.passkeys > 0 };
  }

  return (app) => {
    // Also before signing in, or another site could sign a visitor in as someone else.
    app.addHook('onRequest', (request, reply, done) => {
      reply.header('cache-control', 'no-store');
      done(
        browserKeyOf(request)
          ? undefined
          : new PkiError('CALLER_FORBIDDEN', 'only the console may call this'),
      );
    });

    app.post(`${PATH}/link`, { config: { access: 'console-link' } }, async ({ body }, reply) => {
      const { secret } = validated(z.object({ secret: z.string() }), body, 'the request');
      return begin(reply, (await secrets.take('link', secret, new Date()))?.userId);
    });

    app.register((limited, _, done) => {
      if (config.rateLimits === 'on') limitByAddress(limited, RATE);
      limited.post(`${PATH}/passkey/options`, ANYONE, async () => ({
        options: await assertionOptions(authority, new Date()),
      }));
      done();
    });

    app.post(`${PATH}/passkey`, { config: { access: 'console-passkey' } }, async ({ body }, reply) => {
      const { response } = validated(z.object({ response: z.unknown() }), body, 'the request');
      const { userId, id } = await verifyPasskey(authority, response, new Date());
      return begin(reply, userId, id);
    });

    app.post(`${PATH}/end`, ANYONE, async (request, reply) => {
      await end(request);
      setCookie(reply, '', 0);
      return {};
    });
  };
}
