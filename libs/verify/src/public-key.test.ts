import { generateKeyPairSync } from 'node:crypto';
import { expect, it } from 'vitest';
import { readPublicKey } from './public-key.ts';

const { publicKey, privateKey } = generateKeyPairSync('ml-dsa-65');
const pem = publicKey.export({ type: 'spki', format: 'pem' });
const der = publicKey.export({ type: 'spki', format: 'der' });

it.each([
  ['PEM', Buffer.from(pem)],
  ['DER', der],
  ['UTF-16 with CRLF and a note', Buffer.from(`\ufeffOur key:\n${pem}`.replaceAll('\n', '\r\n'), 'utf16le')],
])('reads %s', (_, file) => {
  const key = readPublicKey(file);
  expect([key.algorithm, der.equals(key.spki)]).toEqual(['ml-dsa-65', true]);
});

it.each([
  ['a private key', privateKey.export({ type: 'pkcs8', format: 'pem' }), /private key/],
  ['two keys', `${pem}${pem}`, /more than one/],
  ['an empty file', '', /public key/],
])('refuses %s', (_, text, message) => {
  expect(() => readPublicKey(Buffer.from(text))).toThrow(
    expect.objectContaining({ code: 'KEY_MALFORMED', message: expect.stringMatching(message) }),
  );
});
