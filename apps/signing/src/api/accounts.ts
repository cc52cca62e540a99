import type { SigningAccount } from '@rootline/contracts/api';
import { pageOf } from '@rootline/host/api';
import type { Account } from '../accounts/account.ts';
import type { Operations, Teams } from '../teams.ts';

const view = (account: Account): SigningAccount => ({
  ...account,
  createdAt: account.createdAt.toISOString(),
});

export function accountOperations({
  accounts,
}: Teams): Operations<
  'createSigningAccount' | 'listSigningAccounts' | 'getSigningAccount' | 'updateSigningAccount'
> {
  return {
    async createSigningAccount({ principal, input: { name, members = [`key:${name}`], monthlyQuota } }) {
      await accounts.create(principal.actor, { name, members, monthlyQuota });
      return view(await accounts.get(principal, name));
    },

    async listSigningAccounts({ principal, input: { cursor = '', limit } }) {
      return pageOf((await accounts.list(principal, cursor, limit + 1)).map(view), limit, ({ name }) => name);
    },

    getSigningAccount: async ({ principal, account }) => view(await accounts.get(principal, account)),

    async updateSigningAccount({ principal, account, input }) {
      await accounts.update(principal.actor, account, input);
      return view(await accounts.get(principal, account));
    },
  };
}
