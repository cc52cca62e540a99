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

/**
 * A final dot turns the search list off. With it on, whoever holds `example.com.<search domain>`
 * could pass for `example.com`. The dot also hides the hosts file, so that is read first.
 * A single label has no meaning without the search list, and keeps it.
 */
async function askSystem(host: string): Promise<string[]> {
  const listed = addressesInHostsFile(await readFile('/etc/hosts', 'utf8').catch(() => ''), host);
  if (listed.length > 0) return listed;
  return (await lookup(host.includes('.') ? `${host}.` : host, { all: true })).map(({ address }) => address);
}

async function resolveAtSystem(host: string, signal: AbortSignal): Promise<string[]> {
  // The system's lookup cannot be cancelled, only left behind.
  const aborted = Promise.withResolvers<undefined>();
  const listener = addAbortListener(signal, () => aborted.resolve(undefined));
  let reason: string;
  try {
    const addresses = await Promise.race([askSystem(host), aborted.promise]);
    if (addresses?.length) return addresses;
    reason = addresses ? 'an empty answer' : 'no answer in time';
  } catch (error) {
    reason = codeOf(error) ?? 'an error';
  } finally {
    listener[Symbol.dispose]();
  }
  throw new PkiError('VALIDATION_DNS_FAILED', `${host} has no address at the system's resolver (${reason})`);
}

/** Without name servers to ask, addresses are found as other programs of this machine find them. */
export function createResolver(ask: Ask | undefined): Resolve {
  return async (name, signal) => {
    const host = name.replace(/\.$/, '');
    if (isIP(host)) return [host];
    if (isLocalhostName(host)) return ['127.0.0.1', '::1'];
    // Leaves time to connect when the query for one family is never answered.
    const deadline = AbortSignal.any([signal, AbortSignal.timeout(DEADLINE_MS)]);
    return ask ? resolveAtServers(ask, host, deadline) : resolveAtSystem(host, deadline);
  };
}
