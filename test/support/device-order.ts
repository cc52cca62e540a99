import type { PrivateKey } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { createRequest } from '@rootline/x509';
import type { AcmeClient } from './acme-client.ts';

const base64Url = (bytes: Uint8Array) => Buffer.from(bytes).toString('base64url');

export const csrOf = (signer: PrivateKey) =>
  createRequest({ signer, names: [{ type: 'dns', value: 'unproved.test' }] });

/** An order for one device, with a new key for it to attest. */
export async function deviceOrder(
  account: AcmeClient,
  value: string,
  { type = 'permanent-identifier', challengeType = 'device-attest-01' } = {},
) {
  const order = await account.order([], { identifiers: [{ type, value }] });
  const { token, url } = await account.challengeOf(order.authorizations[0], challengeType);
  const key = await generateKey('ecdsa-p256');
  const post = async (payload?: object) => (await account.post(url, payload)).body;
  return {
    order,
    key,
    challenge: { token, keyAuthorization: await account.keyAuthorization(token) },
    post,
    /** Gives `valid`, or the problem's type, code and detail. */
    async answer(statement: Uint8Array | Promise<Uint8Array>) {
      return verdictOf(await post({ attObj: base64Url(await statement) }));
    },
    async certificate() {
      const { body } = await account.finalize(order, await csrOf(key));
      if (body.status !== 'valid') throw new Error(JSON.stringify(body));
      return account.download(body);
    },
  };
}

export function verdictOf(body: any): string {
  const { type, code, detail } = body.error ?? body;
  return code ? `${type.split(':').at(-1)} ${code}: ${detail}` : body.status;
}
