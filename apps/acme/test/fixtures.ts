import { generateKeyPairSync } from 'node:crypto';
import { toHex } from '@rootline/codec';
import { importJwk } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import {
  buildUnsignedCertificate,
  createRequest,
  encodeName,
  randomSerial,
  signCertificate,
} from '@rootline/x509';
import { expect } from 'vitest';

export const refusal = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

export const dns = (value: string) => ({ type: 'dns' as const, value });

export function newAccountKey() {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return { privateKey, ...importJwk(publicKey.export({ format: 'jwk' })) };
}

export async function csrFor(...names: string[]) {
  return createRequest({ signer: await generateKey('ecdsa-p256'), names: names.map(dns) });
}

export const DAY_MS = 86_400_000;

/** The outcome of a challenge that passed. */
export const passed = (now = new Date()) => ({ validUntil: new Date(now.getTime() + DAY_MS) });

/** What the CA answers to an order. */
export async function issuedUntil(notAfter: Date) {
  const signer = await generateKey('ecdsa-p256');
  const name = encodeName({ commonName: 'test' });
  const serial = randomSerial();
  const issuer = { name, keyId: Uint8Array.of(1, 2, 3), algorithm: 'ecdsa-p256' } as const;
  const content = {
    serial,
    issuer,
    subject: name,
    spki: signer.publicKey.spki,
    notBefore: new Date(0),
    notAfter,
  };
  const unsigned = buildUnsignedCertificate({ ...content, keyUsage: ['digitalSignature'] });
  return { issued: { serial: toHex(serial), certificate: await signCertificate(unsigned, { signer }) } };
}
