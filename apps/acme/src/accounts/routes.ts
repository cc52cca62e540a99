import { PkiError } from '@rootline/errors';
import { networkOf, type Config } from '@rootline/platform';
import { z } from 'zod';
import type { Backend } from '../backend.ts';
import type { Offer } from '../directory/offer.ts';
import type { Limits } from '../limits/limits.ts';
import { Refusal } from '../problems.ts';
import { jsonObject, listOf, readPayload } from '../requests/payload.ts';
import type { Answer, KeyRequest, Router } from '../requests/router.ts';
import { PATHS, type Urls } from '../urls.ts';
import { type Account, assertActive, assertContacts, factsOf, ownedBy } from './account.ts';
import type { Accounts } from './accounts.ts';
import { bindAccount } from './binding.ts';
import { newKeyOf } from './key-change.ts';

const Contacts = listOf(z.string()).nullish();
const Lookup = z.object({ onlyReturnExisting: z.boolean().nullish() });
const Registration = z.object({
  contact: Contacts,
  termsOfServiceAgreed: z.unknown().optional(),
  externalAccountBinding: jsonObject.nullish(),
});
const Update = z.object({ contact: Contacts, status: z.string().nullish() });

export interface AccountParts {
  readonly accounts: Accounts;
  readonly backend: Backend;
  readonly offer: Offer;
  readonly limits: Limits;
  readonly config: Config;
  readonly urls: Urls;
  readonly howToGetKey: string;
}

/** Resolves with undefined if a concurrent request for the same key came first. */
async function register(
  { accounts, backend, offer, limits, config, howToGetKey }: AccountParts,
  request: KeyRequest,
): Promise<Account | undefined> {
  const { contact, termsOfServiceAgreed, externalAccountBinding } = readPayload(
    Registration,
    request.payload,
  );
  assertContacts(contact ?? []);
  if (config.acmeTermsUrl !== undefined && termsOfServiceAgreed !== true) {
    throw new Refusal('TERMS_NOT_AGREED', `agree to the terms of service at ${config.acmeTermsUrl}`, {
      headers: { link: `<${new URL(config.acmeTermsUrl).href}>;rel="terms-of-service"` },
    });
  }
  if ((await offer.needsBinding(request.params.profile)) && !externalAccountBinding) {
    throw new PkiError(
      'EXTERNAL_KEY_REQUIRED',
      `an account needs an external account key here; ${howToGetKey}`,
    );
  }
  limits.accountsPerAddress.take(networkOf(request.address));
  const bound = externalAccountBinding
    ? await bindAccount(backend, externalAccountBinding, request)
    : undefined;
  const created = await accounts.create(request.key, contact ?? [], bound);
  if (!created && bound && !(await accounts.findByKey(request.key)))
    throw new PkiError('EXTERNAL_KEY_SPENT', 'this binding has made an account, which now has another key');
  return created;
}

export function accountRoutes(router: Router, parts: AccountParts): void {
  const { accounts, urls } = parts;
  const answer = ({ id, status, contacts, key, binding }: Account): Answer => ({
    headers: { location: urls.account(id) },
    body: {
      status,
      contact: contacts,
      orders: urls.orders(id),
      key: key.jwk,
      externalAccountBinding: binding?.jws,
    },
  });

  for (const path of [PATHS.newAccount, PATHS.profileNewAccount]) {
    router.forKeyHolder(path, async (request) => {
      const { onlyReturnExisting } = readPayload(Lookup, request.payload);
      // RFC 8555 §7.3.1: for a known key, the rest of the request is ignored.
      let account = await accounts.findByKey(request.key);
      if (!account && !onlyReturnExisting) {
        const created = await register(parts, request);
        if (created) return { ...answer(created), status: 201 };
        account = await accounts.findByKey(request.key);
      }
      if (!account) throw new PkiError('ACCOUNT_NOT_FOUND', 'no account has this key');
      assertActive(account);
      return answer(account);
    });
  }

  router.forAccount(PATHS.account, async ({ account, payload, params }) => {
    ownedBy(account, { accountId: params.id }, 'account');
    const { contact, status } = readPayload(Update, payload ?? {});
    // RFC 8555 §7.3.2: any other status is ignored.
    const deactivates = status === 'deactivated';
    if (!contact && !deactivates) return answer(account);
    assertContacts(contact ?? []);
    return answer(
      await accounts.update(account.id, {
        contacts: contact ?? undefined,
        status: deactivates ? status : undefined,
      }),
    );
  });

  router.forAccount(PATHS.keyChange, async ({ account, payload, url }) => {
    const expected = { url, accountUrl: urls.account(account.id), oldKey: account.key };
    const key = newKeyOf(readPayload(jsonObject, payload), expected);
    // Otherwise whoever stole a key could shake off its block.
    await parts.backend.checkAccount({ account: factsOf(account) });
    const changed = await accounts.changeKey(account, key);
    if (changed === 'stale')
      throw new PkiError(
        'ACCOUNT_KEY_CHANGED',
        "the account's key was changed, or the account ended, meanwhile",
      );
    if (changed !== 'taken') return answer(changed);
    const holder = await accounts.findByKey(key);
    throw new Refusal('ACCOUNT_KEY_IN_USE', 'the new key already has an account', {
      headers: holder && { location: urls.account(holder.id) },
    });
  });
}
