import { cborInt, type CborItem, cborText, readCbor } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { generateKey } from '@rootline/hybrid';
import { expect } from 'vitest';
import { ANCHOR_SETS, type Trust, verifyDeviceAttestation } from '../src/index.ts';
import { testVendor } from '../src/testing/index.ts';

export const refusal = (reason: string, message = /./) =>
  expect.objectContaining({ code: `ATTESTATION_${reason}`, message: expect.stringMatching(message) });

export const NOW = new Date('2026-06-01T00:00:00Z');
export const PAST = { notAfter: new Date('2025-01-01') };
export const challenge = { token: 'token', keyAuthorization: 'token.thumbprint' };
export const [vendor, stranger, key, otherKey] = await Promise.all([
  testVendor(),
  testVendor(),
  generateKey('ecdsa-p256'),
  generateKey('ecdsa-p256'),
]);
export const subject = { key, challenge, serial: '12345' };
export const trust: Trust = { anchors: Object.fromEntries(ANCHOR_SETS.map((set) => [set, [vendor.root]])) };

export const verify = async (attObj: Uint8Array | Promise<Uint8Array>, change: Partial<Trust> = {}) =>
  verifyDeviceAttestation(await attObj, challenge, { ...trust, ...change }, NOW);

function plain(item: CborItem): unknown {
  const { type, children } = item;
  if (type === 'array') return children.map(plain);
  if (type === 'map')
    return Object.fromEntries(
      children.flatMap((name, at) => (at % 2 ? [] : [[plain(name), plain(children[at + 1] as CborItem)]])),
    );
  return type === 'bytes' ? item.content : type === 'text' ? cborText(item, '') : cborInt(item, '');
}

export const decode = (attObj: Uint8Array) =>
  plain(readCbor(attObj)) as { fmt: string; attStmt: Record<string, unknown> & { x5c: Uint8Array[] } };

export function withMembers(attObj: Uint8Array, members: object) {
  const { fmt, attStmt } = decode(attObj);
  return encodeCbor({ fmt, attStmt: { ...attStmt, ...members } });
}
