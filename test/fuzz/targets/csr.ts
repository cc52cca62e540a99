// Oracles: nothing forged verifies, and OpenSSL takes every key that would go into a certificate.
import { createPublicKey } from 'node:crypto';
import { generateKey } from '@rootline/hybrid';
import * as x509 from '@rootline/x509';
import { framed } from '../frames.ts';
import { NAMES } from '../pki.ts';
import { assertSameBytes, assertSigned, attempt } from '../target.ts';

const [ecdsa, ed25519] = [await generateKey('ecdsa-p256'), await generateKey('ed25519')];
const requests = [
  await x509.createRequest({ signer: ecdsa, commonName: 'app.example.test', names: NAMES }),
  await x509.createRequest({ signer: ed25519, commonName: 'CA', ca: true }),
  await x509.createRequest({ signer: ed25519, altSigner: await generateKey('ml-dsa-44'), names: NAMES }),
];
const signed = requests.map((der) => x509.parseRequest(der).tbs);
export const seeds = requests.map(framed);

export function check(input: Uint8Array) {
  const request = attempt(() => x509.parseRequest(input));
  if (!request) return;
  attempt(() => x509.assertAsksFor(request, x509.requestedNames(request)));
  attempt(() => x509.readDeviceNames(request.extensions));
  if (!attempt(() => x509.acceptRequest(input))) return;
  assertSigned(request.tbs, signed);
  const format = { format: 'der', type: 'spki' } as const;
  assertSameBytes(
    createPublicKey({ key: Buffer.from(request.spki), ...format }).export(format),
    request.spki,
  );
}
