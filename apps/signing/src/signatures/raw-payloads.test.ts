import { concatBytes, readDer, DerFields, toBase64, u64, utf8 } from '@rootline/codec';
import { statementMessage } from '@rootline/signatures';
import { createAuthority } from '@rootline/x509/testing';
import { expect, it } from 'vitest';
import { assertPlainPayload } from './raw-payloads.ts';

const ca = await createAuthority('Root');
const signedPart = (der: Uint8Array) => new DerFields(readDer(der)).next().raw;
const hash = new Uint8Array(32);
const checkpoint = `ca.test/log/events\n7\n${toBase64(hash)}\n`;

it.each([
  ['a certificate', signedPart(ca.certificate.der)],
  ['a CRL', signedPart((await ca.crl()).der)],
  ['an envelope', statementMessage(utf8('{}'))],
  ['a checkpoint', utf8(checkpoint)],
  ['a checkpoint with a long origin', utf8('a'.repeat(2000) + checkpoint)],
  ['a cosignature', utf8(`cosignature/v1\ntime 1\n${checkpoint}`)],
  ['an ML-DSA cosignature', utf8('subtree/v1\n\0\x01a')],
  ['a tree head', concatBytes(Uint8Array.of(0, 1), u64(1), u64(7), hash)],
  ['a TLS handshake', utf8(`${' '.repeat(64)}TLS 1.3, server CertificateVerify\0`)],
  ['half of a composite', utf8('CompositeAlgorithmSignatures2025COMPSIG')],
])('refuses what is signed for %s', (_, payload) => {
  expect(() => assertPlainPayload(payload)).toThrow(expect.objectContaining({ code: 'PAYLOAD_FORBIDDEN' }));
});

it.each(['', '0', '0 items', '{"a":1}', 'line\n2\nlines\n'])('takes %j', (text) => {
  expect(() => assertPlainPayload(utf8(text))).not.toThrow();
});
