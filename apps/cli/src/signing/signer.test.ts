import { PkiError } from '@rootline/errors';
import { expect, it } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { signerOf } from './signer.ts';

/** Each account is `name` or `name=member`, and each key `name` or `name=purpose`. */
function serverWith(role: string, accounts: string[], keys: string[]) {
  const created: string[] = [];
  const pairs = (texts: string[]) => texts.map((text) => text.split('='));
  const client: any = {
    whoami: async () => ({ role, owner: 'me' }),
    listSigningAccounts: async () => ({
      items: pairs(accounts).map(([name, ...members]) => ({ name, members })),
    }),
    listSigningKeys: async () => ({
      items: pairs(keys).map(([name, purpose = 'signing']) => ({ name, purpose })),
    }),
    createSigningAccount: async ({ name }: any) => created.push(name),
    createSigningKey: async (account: string, { name }: any) => created.push(`${account}/${name}`),
  };
  return { client, created };
}

it.each([
  ['admin', [], [], {}, 'default/default', ['default', 'default/default']],
  ['admin', ['pay=team'], [], {}, 'default/default', ['default', 'default/default']],
  ['admin', ['pay=team', 'ops=me'], ['ci'], {}, 'ops/ci', []],
  ['admin', ['default', 'pay'], ['ci', 'default'], {}, 'default/default', []],
  ['admin', [], [], { account: 'typo', key: 'typo' }, 'typo/typo', []],
  ['signer', ['pay=me'], ['ci', 'ca=oracle'], {}, 'pay/ci', []],
  ['signer', ['pay=me'], ['a', 'b'], {}, 'pay/default', ['pay/default']],
  ['signer', ['pay=me'], [], { key: 'typo' }, 'pay/typo', []],
])('takes for an %s with %j and %j, given %j, %s', async (role, accounts, keys, flags, signer, made) => {
  const { client, created } = serverWith(role, accounts, keys);
  const { account, key } = await signerOf(client, { ...flags, json: true }, { mayCreate: true });
  expect([`${account}/${key}`, created]).toEqual([signer, made]);
});

it.each([
  ['signer', [], {}, true, /has no signing account/],
  ['signer', ['a=me', 'default=me'], {}, true, /choose one with --account/],
  ['admin', [], { key: 'typo' }, true, /no account named default/],
  ['admin', [], {}, false, /no account named default/],
])('refuses an %s with %j, given %j', async (role, accounts, flags, mayCreate, message) => {
  const { client, created } = serverWith(role, accounts, []);
  await expect(signerOf(client, flags, { mayCreate })).rejects.toEqual(refusal('USAGE', message));
  expect(created).toEqual([]);
});

it('goes on when another command has just created the account', async () => {
  const { client } = serverWith('admin', [], []);
  client.createSigningAccount = () => Promise.reject(new PkiError('SIGNING_ACCOUNT_EXISTS', 'it exists'));
  expect(await signerOf(client, { json: true }, { mayCreate: true })).toEqual({
    account: 'default',
    key: 'default',
  });
});
