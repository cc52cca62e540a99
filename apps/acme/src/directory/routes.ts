import type { Config } from '@rootline/platform';
import type { Answer, Router } from '../requests/router.ts';
import { PATHS, type Urls } from '../urls.ts';
import type { Offer } from './offer.ts';

/** The resources that need no signature. */
export function directoryRoutes(router: Router, offer: Offer, config: Config, urls: Urls): void {
  /** A profile's own directory is for clients that cannot name one in an order. Accounts work in all of them. */
  async function directory({ profile }: { profile?: string }): Promise<Answer> {
    const profiles = await offer.under(profile);
    const body = {
      newNonce: urls.newNonce(),
      newAccount: profile === undefined ? urls.newAccount() : urls.profileNewAccount(profile),
      newOrder: profile === undefined ? urls.newOrder() : urls.profileNewOrder(profile),
      revokeCert: urls.revokeCert(),
      keyChange: urls.keyChange(),
      renewalInfo: urls.renewalInfo(),
      meta: {
        termsOfService: config.acmeTermsUrl,
        caaIdentities: config.acmeCaaIdentities.length > 0 ? config.acmeCaaIdentities : undefined,
        externalAccountRequired: await offer.needsBinding(profile),
        profiles: Object.fromEntries(profiles.map(({ name, description }) => [name, description])),
      },
    };
    return { isDirectory: true, body };
  }

  for (const path of [PATHS.directory, PATHS.profileDirectory]) router.forAnyone(path, directory);
  // RFC 8555 §7.2.
  router.forAnyone(PATHS.newNonce, (_, method) => Promise.resolve({ status: method === 'HEAD' ? 200 : 204 }));
}
