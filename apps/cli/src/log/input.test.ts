import { toHex, toPem, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { noteVerifier } from '@rootline/tlog';
import { expect, it } from 'vitest';
import { createRoot, refusal } from '../../test/fixtures.ts';
import { baseOf } from './source.ts';
import { verifierKeysIn } from './trust.ts';
import { covers, expectedKeysIn, parseWatched } from './watch.ts';

it.each([
  ['app.example.com', 'APP.example.com.', true],
  ['App.Example.com.', 'app.example.com', true],
  ['app.example.com', '*.example.com', true],
  ['a.b.example.com', '*.example.com', false],
  ['example.com', '*.example.com', false],
  ['example.com', 'app.example.com', false],
  ['*.example.com', 'app.example.com', true],
  ['.example.com', 'a.b.example.com', true],
  ['.example.com', '*.example.com', true],
  ['.example.com', 'example.com', false],
  ['.example.com', 'badexample.com', false],
  ['.app.example.com', '*.example.com', false],
  ['.bücher.example', 'www.xn--bcher-kva.example', true],
  ['10.0.0.1', '10.0.0.1', false],
])('--watch %s and the DNS name %s: %s', (watched, value, expected) => {
  expect(covers({ type: 'dns', value }, parseWatched(watched))).toBe(expected);
});

it.each([
  ['https://ca.test/log/certificates/', 'https://ca.test'],
  ['https://ca.test/pki/log/events-2/checkpoint', 'https://ca.test/pki'],
  ['https://ca.test/log/', 'https://ca.test'],
  ['https://ca.test/log/log/events', 'https://ca.test/log'],
  ['https://log/', 'https://log/'],
])('the base of %s is %s', (url, base) => {
  expect(baseOf(url)).toBe(base);
});

it('expects both keys of a certificate and a bare public key, and takes no private key', async () => {
  const { issuer, keys } = await createRoot('Known', 'ecdsa-p256', 'ml-dsa-44');
  const bare = await generateKey('ed25519');
  expect(expectedKeysIn(utf8(issuer.certificate + toPem('PUBLIC KEY', bare.publicKey.spki)))).toEqual(
    [...keys, bare].map(({ publicKey }) => toHex(sha256(publicKey.spki))),
  );
  expect(() => expectedKeysIn(utf8(toPem('PRIVATE KEY', bare.exportPkcs8())))).toThrow(
    refusal('KEY_FILE_INVALID'),
  );
});

it('reads the witnesses of a file, but for those commented out', async () => {
  const { publicKey } = await generateKey('ed25519');
  const [one, two] = ['one', 'two'].map((name) => noteVerifier('ed25519-cosignature', name, publicKey).vkey);
  expect(verifierKeysIn(Buffer.from(`\ufeff# ${one}\r\n  ${two} https://two.test\r\n`, 'utf16le'))).toEqual([
    two,
  ]);
  expect(() => verifierKeysIn(utf8('none'))).toThrow(refusal('NOTE_KEY_MALFORMED'));
});
