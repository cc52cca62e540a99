import { limitByAddress, type Routes } from '@rootline/platform';
import type { Registrar } from './registrar.ts';
import { tpmRoutes } from './tpm/routes.ts';
import { unattestedRoutes } from './unattested/routes.ts';

/** What devices call. Bodies arrive as bytes, whatever type they claim. */
export function deviceRoutes(registrar: Registrar): Routes {
  const { rateLimits, deviceRateLimit } = registrar.context.config;
  return (app) => {
    app.removeAllContentTypeParsers();
    app.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body, done) => done(null, body));
    if (rateLimits === 'on') limitByAddress(app, deviceRateLimit);
    tpmRoutes(app, registrar);
    unattestedRoutes(app, registrar);
  };
}
