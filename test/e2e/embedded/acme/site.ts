import { afterAll } from 'vitest';
import { AcmeSite } from '../../../support/acme-site.ts';

export const site = await AcmeSite.start({
  ROOTLINE_ACME_CAA_IDENTITIES: 'ca.test',
  ROOTLINE_PROFILES: JSON.stringify({
    short: { issuer: 'classic', lifetime: '6d', acme: 'open' },
    narrow: { keyTypes: ['ecdsa-p256'], allow: { dns: ['*.narrow.test'] }, acme: 'open' },
    team: { issuer: 'ml-dsa' },
    hidden: { acme: 'off' },
  }),
  // Were they not off, these would fail nearly every test.
  ROOTLINE_RATE_LIMITS: 'off',
  ROOTLINE_ACME_RATE_LIMITS: JSON.stringify({
    requestsPerAddress: '1/1h',
    accountsPerAddress: '1/1h',
    namesPerAddress: '1/1h',
    ordersPerAccount: '1/1h',
    failedValidationsPerAccount: '1/1h',
  }),
});
afterAll(() => site[Symbol.asyncDispose]());

export const { rootline, dns, admin, newName, newKey, newAccount, newExternalKey } = site;

/** For tests that leave the account itself as it is. */
export const client = await newAccount();
