import type { ServiceDefinition } from '@rootline/host';
import { readBuild } from './build.ts';
import { consoleRoutes } from './routes.ts';

const DIST = new URL('../dist/', import.meta.url);

/** The same service, which then serves the console's pages too. */
export function withConsole(definition: ServiceDefinition): ServiceDefinition {
  return {
    ...definition,
    async start(context) {
      const pages = consoleRoutes(await readBuild(DIST), context.publicUrl);
      const service = await definition.start(context);
      return {
        ...service,
        routes(app) {
          void app.register((scope) => Promise.try(pages, scope));
          service.routes?.(app);
        },
      };
    },
  };
}
