import { isIP, type LookupFunction } from 'node:net';
import { type AddressPolicy, permittedAddresses } from './address-policy.ts';
import type { Resolve } from './resolver.ts';

/** How a challenge that connects to the subscriber finds it. */
export interface ConnectionOptions extends AddressPolicy {
  readonly port: number;
  readonly resolve: Resolve;
}

export interface Route {
  readonly addresses: readonly string[];
  /** Gives a socket these addresses, so that the name is not resolved a second time. */
  readonly lookup: LookupFunction;
}

const MAX_ADDRESSES = 8;

export async function routeTo(host: string, options: ConnectionOptions, signal: AbortSignal): Promise<Route> {
  const resolved = await options.resolve(host, signal);
  const addresses = permittedAddresses(host, resolved, options).slice(0, MAX_ADDRESSES);
  const found = addresses.map((address) => ({ address, family: isIP(address) }));
  return { addresses, lookup: (_host, _options, done) => setImmediate(done, null, found) };
}
