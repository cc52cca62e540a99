// Oracles: @peculiar/x509 reads the same entries if it reads the CRL at all, and nothing forged verifies.
import 'reflect-metadata';
import assert from 'node:assert/strict';
import { X509Crl } from '@peculiar/x509';
import * as x509 from '@rootline/x509';
import { framed } from '../frames.ts';
import { CRL_URL, day, root } from '../pki.ts';
import { assertSigned, attempt, byPeer, hex } from '../target.ts';

const entries = (['keyCompromise', 'unspecified'] as const).map((reason) =>
  x509.encodeCrlEntry({ serial: x509.randomSerial(), revokedAt: day(-2), reason }),
);
const template = { issuer: root.issuer, number: 7, thisUpdate: day(-1), nextUpdate: day(1) };
const crls = [
  await x509.signCrl({ ...template, url: CRL_URL, entries }, root),
  await x509.signCrl({ ...template, url: undefined, entries: [] }, root),
];
const signed = crls.map((der) => x509.parseCrl(der).tbs);
export const seeds = crls.map(framed);

const digits = (serial: string) => serial.replace(/^0+/, '');

export function check(input: Uint8Array) {
  const crl = attempt(() => x509.parseCrl(input));
  if (!crl) return;
  if (attempt(() => (x509.assertCrlIssuedBy(crl, root.certificate), true))) assertSigned(crl.tbs, signed);
  // Where there is no nextUpdate, the peer overlooks the entries.
  if (!crl.nextUpdate) return;
  const theirs = byPeer(() =>
    new X509Crl(new Uint8Array(input)).entries.map((one) => digits(one.serialNumber)),
  );
  if (theirs)
    assert.deepEqual(
      crl.entries.map(({ serial }) => digits(hex(serial))),
      theirs,
    );
}
