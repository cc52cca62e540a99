// Oracles: OpenSSL reads the same fields if it reads the certificate at all, and nothing forged verifies.
import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { generateKey } from '@rootline/hybrid';
import { embeddedScts, loggedTbs, withSctList } from '@rootline/tlog';
import * as x509 from '@rootline/x509';
import { framed } from '../frames.ts';
import { constrainedFields, FOREIGN_EXTENSIONS, leafFields, root, withExtensions } from '../pki.ts';
import { assertSigned, attempt, byPeer, hex } from '../target.ts';

const [ecdsa, mlDsa] = [await generateKey('ecdsa-p256'), await generateKey('ml-dsa-44')];
const unsigned = [
  root.unsigned({ ...leafFields, spki: ecdsa.publicKey.spki }),
  root.unsigned({ ...root.asSubject, ...constrainedFields }),
  withExtensions(root.unsigned(root.asSubject), ...FOREIGN_EXTENSIONS),
  withSctList(root.unsigned({ altSpki: mlDsa.publicKey.spki }), [new Uint8Array(47)]),
];
const signed = await Promise.all(unsigned.map(root.sign));
export const seeds = signed.map(({ der }) => framed(der));

function compareWithOpenSsl(ours: x509.Certificate) {
  const theirs = byPeer(() => new X509Certificate(ours.der));
  if (!theirs) return;
  const [, sign, digits] = /^(-?)(.*)$/s.exec(theirs.serialNumber)!;
  assert.equal(
    BigInt.asIntN(8 * ours.serial.length, BigInt(`0x${hex(ours.serial)}`)),
    BigInt(`0x${digits}`) * (sign ? -1n : 1n),
  );
  assert.deepEqual([ours.notBefore, ours.notAfter], [theirs.validFromDate, theirs.validToDate]);
  const names = byPeer(() => theirs.subjectAltName?.split(', '));
  for (const { type, value } of ours.names)
    if (names && type === 'dns' && /^[\w.*-]+$/.test(value)) assert.ok(names.includes(`DNS:${value}`), value);
}

export function check(input: Uint8Array) {
  const certificate = attempt(() => x509.parseCertificate(input));
  if (!certificate) return;
  JSON.stringify(attempt(() => x509.describeCertificate(certificate)));
  attempt(() => x509.readDeviceNames(certificate.extensions));
  attempt(() => embeddedScts(certificate));
  attempt(() => loggedTbs(input));
  if (attempt(() => (x509.assertIssuedBy(certificate, root.certificate), true)))
    assertSigned(certificate.tbs, [...unsigned, root.certificate.tbs]);
  compareWithOpenSsl(certificate);
}
