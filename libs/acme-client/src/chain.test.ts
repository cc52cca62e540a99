import { utf8 } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { expect, it } from 'vitest';
import { createCa, csr, names, pemOf, refusal } from '../test/fixtures.ts';
import { checkChain } from './chain.ts';

const [root, ca] = [await createCa('Root'), await createCa('Issuing')];
const issuer = await root.issue(ca.own);
const [signer, altSigner] = [await generateKey('ecdsa-p256'), await generateKey('ml-dsa-44')];
const other = { type: 'dns', value: 'other.test' } as const;
const leaf = await ca.issue();
const check = (chain: { der: Uint8Array }[], roots = [root.certificate]) =>
  checkChain(utf8(pemOf(...chain)), csr, roots, new Date('2030-01-01'));

it('accepts the answer to the request, and says whether a known root signed it', () => {
  expect(check([leaf, issuer]).isAnchored).toBe(true);
  expect(check([leaf, issuer, root.certificate]).isAnchored).toBe(true);
  expect(check([leaf, issuer], []).isAnchored).toBe(false);
});

it.each([
  ['another key', [await ca.issue({ spki: signer.publicKey.spki }), issuer], /another key/],
  ['an added key', [await ca.issue({ altSpki: altSigner.publicKey.spki }), issuer], /alternative key/],
  ['a missing name', [await ca.issue({ names: [other] }), issuer], /lacks the name dns:app/],
  ['an added name', [await ca.issue({ names: [...names, other] }), issuer], /dns:other.test, which was not/],
  ['a CA as its leaf', [await ca.issue({ ca: {}, keyUsage: ['keyCertSign'] }), issuer], /of a CA/],
  ['an expired leaf', [await ca.issue({ notAfter: new Date('2029-01-01') }), issuer], /expired/],
  ['a wrong signature', [await ca.issue({}, { signer }), issuer], /does not verify/],
  ['a wrong ML-DSA signature', [await ca.issue({}, { altSigner }), issuer], /alternative/],
  ['a wrong ML-DSA signature of the root', [leaf, await root.issue(ca.own, { altSigner })], /alternative/],
  ['a gap', [leaf, root.certificate], /not by "CN=Root"/],
  ['too many links', [leaf, issuer, ...Array(9).fill(root.certificate)], /limit of 10/],
  ['nothing', [], /refused/],
])('refuses a chain with %s', (_, chain, message) => {
  expect(() => check(chain)).toThrow(refusal('ACME_CHAIN_INVALID', message));
});
