import { ofKind } from './helm.ts';

interface Route {
  readonly path: string;
  readonly isExact: boolean;
  readonly service: string;
  /** The Service's port, by name or number. */
  readonly port: string | number;
}

export function ingressRoutes(objects: any[], host: string): Route[] {
  const rules = ofKind(objects, 'Ingress').flatMap(({ spec }) => spec.rules);
  return rules
    .filter((rule) => rule.host === host)
    .flatMap(({ http }) => http.paths)
    .map(({ path, pathType, backend: { service } }) => ({
      path,
      isExact: pathType === 'Exact',
      service: service.name,
      port: service.port.name,
    }));
}

export function gatewayRoutes({ spec }: any): Route[] {
  return spec.rules.flatMap(({ matches, backendRefs: [{ name, port }] }: any) =>
    matches.map(({ path }: any) => ({
      path: path.value,
      isExact: path.type === 'Exact',
      service: name,
      port,
    })),
  );
}

/** As both APIs define it: a prefix matches whole segments, and the longest wins. */
export function routeFor(routes: Route[], path: string) {
  return routes
    .filter((route) => path === route.path || (!route.isExact && path.startsWith(`${route.path}/`)))
    .toSorted((a, b) => b.path.length - a.path.length)[0];
}
