// ACME's JWS, JWKs, and compact and COSE tokens. Oracles: jose gives a JWK the same thumbprint and accepts what
// we accept, and nothing forged verifies.
import assert from 'node:assert/strict';
import { toBase64Url, utf8 } from '@rootline/codec';
import { exportJwk, importJwk, jwsAlgorithmOf, signJws } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { compactJws, coseSign1, parseCompactJws, parseCoseSign1 } from '@rootline/signatures';
import { calculateJwkThumbprint, flattenedVerify } from 'jose';
import { assertSignedBy, parseJws } from '../../../apps/acme/src/requests/jws.ts';
import { framed, framedBase64Url } from '../frames.ts';
import { assertSameBytes, assertSigned, attempt, textOf } from '../target.ts';

const PAYLOAD = utf8('{"termsOfServiceAgreed":true}');
const [ecdsa, ed25519] = [await generateKey('ecdsa-p256'), await generateKey('ed25519')];
const signed: Uint8Array[] = [];

async function request(key: typeof ecdsa, signer: object = { jwk: exportJwk(key.publicKey).jwk }) {
  const fields = { alg: jwsAlgorithmOf(key.publicKey), nonce: 'abc', url: 'https://ca.test/acme', ...signer };
  const [header, payload] = [utf8(JSON.stringify(fields)), PAYLOAD].map(toBase64Url);
  signed.push(utf8(`${header}.${payload}`));
  const signature = toBase64Url(await signJws(key, signed.at(-1)!));
  return framedBase64Url(JSON.stringify({ protected: header, payload, signature }), /":"/);
}
const [compact, cose] = [compactJws(ed25519.publicKey)(PAYLOAD), coseSign1(ed25519.publicKey)(PAYLOAD)];

export const seeds = [
  ...[
    await request(ecdsa),
    await request(ed25519),
    await request(ed25519, { kid: 'https://ca.test/acme/1' }),
  ],
  await request(ed25519, { jwk: { kty: 'RSA', e: 'AQAB', n: toBase64Url(new Uint8Array(256).fill(0xc5)) } }),
  await request(ed25519, { jwk: exportJwk((await generateKey('ml-dsa-44')).publicKey).jwk }),
  framedBase64Url(compact.finish(await ed25519.sign(compact.message)), /^|\./),
  framed(cose.finish(await ed25519.sign(cose.message))),
];

export async function check(input: Uint8Array) {
  for (const parse of [() => parseCompactJws(textOf(input)), () => parseCoseSign1(input)]) {
    const payload = attempt(() => parse().verify(ed25519.publicKey));
    if (payload) assertSameBytes(payload, PAYLOAD);
  }
  const jws = attempt(() => parseJws(input));
  if (!jws) return;
  const { signer } = jws;
  const key = attempt(() => ('jwk' in signer ? importJwk(signer.jwk) : exportJwk(ed25519.publicKey)));
  if (!key) return;
  assert.equal(key.thumbprint, await calculateJwkThumbprint(key.jwk));
  assert.deepEqual(exportJwk(key.publicKey).jwk, key.jwk);
  if (!attempt(() => (assertSignedBy(jws, key.publicKey), true))) return;
  assertSigned(jws.signingInput, signed);
  await flattenedVerify(JSON.parse(new TextDecoder().decode(input)), { ...key.jwk });
}
