// The CA reserves the first segment of each longer path, so that no profile has it as its name.
export const PATHS = {
  directory: '/acme/directory',
  newNonce: '/acme/new-nonce',
  newAccount: '/acme/new-account',
  newOrder: '/acme/new-order',
  keyChange: '/acme/key-change',
  revokeCert: '/acme/revoke-cert',
  renewalInfo: '/acme/renewal-info',
  profileDirectory: '/acme/:profile/directory',
  profileNewAccount: '/acme/:profile/new-account',
  profileNewOrder: '/acme/:profile/new-order',
  account: '/acme/account/:id',
  orders: '/acme/account/:id/orders',
  order: '/acme/order/:id',
  finalize: '/acme/order/:id/finalize',
  certificate: '/acme/order/:id/certificate',
  alternate: '/acme/order/:id/certificate/:chain',
  authorization: '/acme/authorization/:id',
  challenge: '/acme/authorization/:id/:type',
} as const;

/** Each takes its path's parameters, in their order. */
export type Urls = Record<keyof typeof PATHS, (...values: string[]) => string>;

/** Every URL comes from the configured base, and never from a request's Host header. */
export function urlsUnder(publicUrl: string): Urls {
  const builders = Object.entries(PATHS).map(([name, path]) => [
    name,
    (...values: string[]) => publicUrl + path.replace(/:\w+/g, () => values.shift() ?? ''),
  ]);
  return Object.fromEntries(builders) as Urls;
}
