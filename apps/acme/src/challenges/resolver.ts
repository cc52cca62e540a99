import { lookup } from 'node:dns/promises';
import { addAbortListener } from 'node:events';
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { codeOf, PkiError } from '@rootline/errors';
import { isLocalhostName } from '@rootline/platform';
import { lookUp } from './dns-lookup.ts';
import type { Ask } from './name-servers.ts';

/** Resolves with at least one address. */
export type Resolve = (host: string, signal: AbortSignal) => Promise<string[]>;

const DEADLINE_MS = 5000;

/** One family is enough, since some servers fail on the other. */
async function resolveAtServers(ask: Ask, name: string, signal: AbortSignal): Promise<string[]> {
  const ipv4 = lookUp(ask, { name, type: 'A' }, signal);
  const ipv6 = lookUp(ask, { name, type: 'AAAA' }, signal);
  const sets = await Promise.allSettled([ipv4, ipv6]);
  const addresses = sets.flatMap((set) => (set.status === 'fulfilled' ? set.value.records : []));
  if (addresses.length > 0) return addresses;
  const [{ source }] = await Promise.all([ipv4, ipv6]);
  throw new PkiError('VALIDATION_DNS_FAILED', `${name} has no address at ${source}`);
}

function addressesInHostsFile(text: string, host: string): string[] {
  return text.split('\n').flatMap((line) => {
    const [address = '', ...names] = line.replace(/#.*/, '').trim().toLowerCase().split(/\s+/);
    return isIP(address) && names.includes(host) ? address : [];
  });
}

async function resolveBySearchList(host: string, signal: AbortSignal): Promise<string[]> {
  // The system's lookup cannot be cancelled, only left behind.
  const aborted = Promise.withResolvers<undefined>();
  const listener = addAbortListener(signal, () => aborted.resolve(undefined));
  let reason: string;
  try {
    const addresses = await Promise.race([lookup(host, { all: true }), aborted.promise]);
    if (addresses?.length) return addresses.map(({ address }) => address);
    reason = addresses ? 'an empty answer' : 'no answer in time';
  } catch (error) {
    reason = codeOf(error) ?? 'an error';
  } finally {
    listener[Symbol.dispose]();
  }
  throw new PkiError('VALIDATION_DNS_FAILED', `${host} has no address at the system's resolver (${reason})`);
}

/**
 * Only a single label, which has no meaning without it, goes through the system's search list: whoever holds
 * `example.com.<search domain>` could pass for `example.com`. And the system runs two lookups at a time, so
 * names with dead name servers would hold up everyone's.
 */
export function createResolver(ask: Ask, { usesSystem }: { usesSystem: boolean }): Resolve {
  return async (name, signal) => {
    const host = name.replace(/\.$/, '');
    if (isIP(host)) return [host];
    if (isLocalhostName(host)) return ['127.0.0.1', '::1'];
    // Leaves time to connect when the query for one family is never answered.
    const deadline = AbortSignal.any([signal, AbortSignal.timeout(DEADLINE_MS)]);
    if (!usesSystem) return resolveAtServers(ask, host, deadline);
    const listed = addressesInHostsFile(await readFile('/etc/hosts', 'utf8').catch(() => ''), host);
    if (listed.length > 0) return listed;
    return host.includes('.') ? resolveAtServers(ask, host, deadline) : resolveBySearchList(host, deadline);
  };
}
