import type { AcmeBackendService, Handlers } from '@rootline/contracts';
import type { Authority } from '../authority.ts';
import { findCertificate, release } from '../certificates/stored.ts';
import { chainsOf } from '../issuers/issuer.ts';
import type { Profile } from '../profiles/profiles.ts';
import { offeredProfiles, orderHandlers } from './orders.ts';
import { adviceFor } from './renewals.ts';
import { revokeLeaf } from './revocation.ts';

const UNITS = [
  ['d', 86_400],
  ['h', 3600],
  ['m', 60],
] as const;

/** With the lifetime, since a client without renewal information must be told that by its operator. */
function describe({ hierarchy, lifetimeMs, usages, acme }: Profile): string {
  const seconds = Math.floor(lifetimeMs / 1000);
  const [unit, size] = UNITS.find(([, size]) => seconds % size === 0) ?? ['s', 1];
  const callers = acme === 'open' ? '' : '; needs an external account key';
  return `From the ${hierarchy} hierarchy, for ${usages.join(' and ')}, valid for ${seconds / size}${unit}${callers}`;
}

export function acmeHandlers(authority: Authority): Handlers<typeof AcmeBackendService> {
  return {
    ...orderHandlers(authority),

    async listAcmeProfiles() {
      const profiles = (await offeredProfiles(authority)).map((profile) => ({
        name: profile.name,
        description: describe(profile),
        needsBinding: profile.acme === 'bound',
      }));
      return { profiles };
    },

    async bindAccount(request) {
      return { accountId: await authority.externalKeys.bind(request, new Date()) };
    },

    async getChains({ serial }) {
      const record = await findCertificate(authority, serial);
      const { certificate } = await release(authority, record, { withProof: false });
      const chains = chainsOf(await authority.issuers.named(record.issuer), new Date());
      return { certificate, chains: chains.map((certificates) => ({ certificates })) };
    },

    async getRenewalWindow(request) {
      const { start, end, ...rest } = await adviceFor(authority, request, new Date());
      return { ...rest, start: start.toISOString(), end: end.toISOString() };
    },

    async revokeLeaf(request) {
      await revokeLeaf(authority, request);
      return {};
    },
  };
}
