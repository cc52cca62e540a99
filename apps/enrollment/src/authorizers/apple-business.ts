import { z } from 'zod';
import { RemoteList } from '../evidence/remote-list.ts';
import type { Authorizer } from '../ports.ts';
import { AppleBusinessApi, type AppleBusinessSettings, type Pause } from './apple-business-api.ts';
import { readJsonAnswer } from './json-answer.ts';

const MINUTE_MS = 60_000;
const AGES = { freshMs: 15 * MINUTE_MS, maxAgeMs: 6 * 60 * MINUTE_MS, pauseMs: MINUTE_MS };
const DEADLINE_MS = 10 * MINUTE_MS;
const MAX_DEVICES = 200_000;
// Enough even at Apple's default of 100 a page.
const MAX_PAGES = MAX_DEVICES / 100;
const QUERY = new URLSearchParams({
  limit: '1000',
  'fields[orgDevices]': 'serialNumber,releasedFromOrgDateTime',
});

const Device = z.object({ serialNumber: z.string().max(256), releasedFromOrgDateTime: z.string().nullish() });
const Page = z.object({
  data: z.array(z.object({ attributes: Device })),
  links: z.object({ next: z.string().nullish() }).nullish(),
});

export function appleBusinessAuthorizer(settings: AppleBusinessSettings, pause?: Pause): Authorizer {
  const api = new AppleBusinessApi(settings, pause);
  const first = new URL(`${settings.apiUrl}/v1/orgDevices?${QUERY.toString()}`);
  const serials = new RemoteList("Apple Business Manager's list", () => listSerials(api, first), AGES);
  return {
    name: 'apple-business',
    async authorize({ format, serial }, signal) {
      // Under another format, someone other than Apple vouches for the serial.
      if (format !== 'apple' || !serial) return 'unknown';
      return (await serials.get(signal, serial)).has(serial) ? 'allow' : 'unknown';
    },
  };
}

async function listSerials(api: AppleBusinessApi, first: URL): Promise<Set<string>> {
  const deadline = Date.now() + DEADLINE_MS;
  const serials = new Set<string>();
  const visited = new Set<string>();
  for (let url = first; visited.size < MAX_PAGES;) {
    if (visited.has(url.href)) throw new Error('its pages form a loop');
    visited.add(url.href);
    const page = readJsonAnswer(Page, await api.get(url.href, deadline));
    if (!page) throw new Error('its answer is not a page of devices');
    for (const { attributes } of page.data)
      if (!attributes.releasedFromOrgDateTime) serials.add(attributes.serialNumber);
    if (serials.size > MAX_DEVICES) throw new Error(`it has more than ${MAX_DEVICES} devices`);
    if (!page.links?.next) return serials;
    const next = URL.parse(page.links.next, url.href);
    // The token goes with each request.
    if (next?.origin !== first.origin) throw new Error('its next page is on another server');
    url = next;
  }
  throw new Error(`it has more than ${MAX_PAGES} pages`);
}
