import { toBase64Url, utf8 } from '@rootline/codec';
import { exportJwk, jwsAlgorithmOf, type Signer, signJws } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { expect, it } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { openStores } from '../../test/stores.ts';
import { Accounts } from '../accounts/accounts.ts';
import { Nonces } from '../nonces/nonces.ts';
import { urlsUnder } from '../urls.ts';
import { Authenticator } from './authenticate.ts';

const { database, orm, accounts: otherReplica } = await openStores();
const urls = urlsUnder('https://ca.test');
const nonces = await Nonces.open(database);
const authenticator = new Authenticator(new Accounts(database, orm), nonces, urls);
const jwkOf = ({ publicKey }: Signer) => exportJwk(publicKey);

async function send(signer: Signer, id: string, nonce = nonces.issue()) {
  const url = urls.account(id);
  const header = toBase64Url(
    utf8(JSON.stringify({ alg: jwsAlgorithmOf(signer.publicKey), url, kid: url, nonce })),
  );
  const signature = toBase64Url(await signJws(signer, utf8(`${header}.`)));
  const body = utf8(JSON.stringify({ protected: header, payload: '', signature }));
  return (await authenticator.byAccount({ body, url })).account.id;
}

/** One whose key the authenticator has seen. */
async function knownAccount() {
  const signer = await generateKey('ecdsa-p256');
  const account = (await otherReplica.create(jwkOf(signer), []))!;
  await send(signer, account.id);
  return { signer, account, id: account.id };
}

it('refuses a key at once after another replica has changed it', async () => {
  const { signer, account, id } = await knownAccount();
  await otherReplica.changeKey(account, jwkOf(await generateKey('ecdsa-p256')));
  await expect(send(signer, id)).rejects.toThrow(refusal('JWS_SIGNATURE_INVALID'));
});

it.each(['ecdsa-p256', 'ed25519'] as const)(
  'takes the %s key that another replica has set',
  async (algorithm) => {
    const [{ account, id }, next] = [await knownAccount(), await generateKey(algorithm)];
    await otherReplica.changeKey(account, jwkOf(next));
    expect(await send(next, id)).toBe(id);
  },
);

it('refuses an account at once after another replica has deactivated it', async () => {
  const { signer, id } = await knownAccount();
  await otherReplica.update(id, { status: 'deactivated' });
  await expect(send(signer, id)).rejects.toThrow(refusal('ACCOUNT_DEACTIVATED'));
});

it('spends a nonce once, and only under a good signature', async () => {
  const [{ signer, id }, nonce] = [await knownAccount(), nonces.issue()];
  await expect(send(await generateKey('ecdsa-p256'), id, nonce)).rejects.toThrow(
    refusal('JWS_SIGNATURE_INVALID'),
  );
  expect(await send(signer, id, nonce)).toBe(id);
  await expect(send(signer, id, nonce)).rejects.toThrow(refusal('NONCE_INVALID'));
});

it('gives each of several requests at once its own account', async () => {
  const senders = await Promise.all([1, 2, 3, 4].map(knownAccount));
  const found = await Promise.all(senders.toReversed().map(({ signer, id }) => send(signer, id)));
  expect(found).toEqual(senders.map(({ id }) => id).toReversed());
});
