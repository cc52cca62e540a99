import { createHash, generateKeyPairSync } from 'node:crypto';
import { generateKey } from '@rootline/hybrid';
import { createRequest } from '@rootline/x509';

/** All that a new client can compute before it meets the server, so that none of it is timed. */
async function makeSubscriber(domain: string) {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const { crv, kty, x, y } = publicKey.export({ format: 'jwk' });
  // RFC 7638 §3 wants the members in this order.
  const jwk = { crv, kty, x, y };
  const thumbprint = createHash('sha256').update(JSON.stringify(jwk)).digest('base64url');
  const csr = await createRequest({
    signer: await generateKey('ecdsa-p256'),
    names: [{ type: 'dns', value: domain }],
  });
  return { domain, accountKey: privateKey, jwk, thumbprint, csr: Buffer.from(csr) };
}

export type Subscriber = Awaited<ReturnType<typeof makeSubscriber>>;

export async function makeSubscribers(domain: string, count: number, signal: AbortSignal) {
  const subscribers: Subscriber[] = [];
  while (subscribers.length < count && !signal.aborted) subscribers.push(await makeSubscriber(domain));
  return subscribers;
}
