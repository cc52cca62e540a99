// How the server fits into someone else's application.
import {
  type Config,
  continueTrace,
  createLogger,
  isLoopback,
  type Logger,
  MAX_BODY_BYTES,
  type Routes,
  withTrace,
} from '@rootline/platform';
import type { FastifyBaseLogger, FastifyInstance } from 'fastify';
import { createValidator, type Validator } from '../challenges/validator.ts';

/** Lines pass through our own logger first, which drops what drivers and HTTP clients hang on their errors. */
export function loggerInto(log: FastifyBaseLogger): Logger {
  return createLogger('info', {
    write(line) {
      const { level, msg, ...fields } = JSON.parse(line) as { level: 'info' | 'warn' | 'error'; msg: string };
      const own = Object.entries(fields).filter(
        ([name]) => !['time', 'pid', 'traceId', 'spanId'].includes(name),
      );
      log[level](Object.fromEntries(own), msg);
    },
  });
}

/** Whether validation may reach loopback depends on where the application listens, which is known only later. */
export function validatorOf(app: FastifyInstance, config: Config, publicUrl: string): Validator {
  const onLoopback = createValidator({ ...config, host: '127.0.0.1' }, publicUrl);
  const elsewhere = createValidator({ ...config, host: '0.0.0.0' }, publicUrl);
  return {
    ...elsewhere,
    validate(proof, signal) {
      const addresses = app.addresses();
      const isLocal =
        addresses.length > 0 && addresses.every((one) => typeof one !== 'string' && isLoopback(one.address));
      return (isLocal ? onLoopback : elsewhere).validate(proof, signal);
    },
  };
}

/** Adds what Rootline's own HTTP server would, in a scope that stays closed even under `fastify-plugin`. */
export async function mount(app: FastifyInstance, routes: Routes): Promise<void> {
  await app.register((scope) => {
    scope.addHook('onRoute', (route) => {
      route.bodyLimit = MAX_BODY_BYTES;
    });
    scope.addHook('preHandler', ({ id }, _, done) => withTrace(continueTrace({ 'x-request-id': id }), done));
    return Promise.try(routes, scope);
  });
}
