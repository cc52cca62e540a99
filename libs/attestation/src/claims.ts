import { toHex } from '@rootline/codec';
import { type DeviceName, deviceNameFlaw, MAX_DEVICE_NAME_LENGTH } from '@rootline/x509';
import type { Claim, Claims } from './attestation.ts';
import { malformed } from './refusals.ts';

type Raw = string | number | boolean | Uint8Array | readonly Raw[] | RawClaims;
export interface RawClaims {
  readonly [name: string]: Raw | undefined;
}

const MAX_TEXT_LENGTH = 256;
const MAX_JSON_LENGTH = 32 * 1024;

const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

function toClaim(value: Raw): Claim {
  if (value instanceof Uint8Array) return toClaim(toHex(value));
  if (typeof value === 'string')
    return value.slice(0, MAX_TEXT_LENGTH).toWellFormed().replaceAll('\0', '\ufffd');
  if (typeof value !== 'object') return value;
  if (Array.isArray(value)) return value.map(toClaim);
  return Object.fromEntries(
    Object.entries(value as RawClaims).flatMap(([name, one]) =>
      one === undefined ? [] : [[name, toClaim(one)]],
    ),
  );
}

/** Drops what is undefined, writes bytes in hexadecimal and cuts long text. */
export function toClaims(raw: RawClaims): Claims {
  const claims = toClaim(raw) as Claims;
  if (JSON.stringify(claims).length > MAX_JSON_LENGTH)
    throw malformed(`the claims exceed the limit of ${MAX_JSON_LENGTH} characters`);
  return claims;
}

/** Undefined unless it is printable UTF-8: a repaired identifier could pass for another device's. */
export function exactText(bytes: Uint8Array | undefined): string | undefined {
  const text = decoder.decode(bytes);
  return text === '' || text.length > MAX_DEVICE_NAME_LENGTH || /[\p{Cc}\ufffd]/u.test(text)
    ? undefined
    : text;
}

/** None if `id` has no such form. With a "/" inside, it could pass for a name that has an assigner. */
export function namesFor(type: DeviceName['type'], id: string | undefined, oid?: string): DeviceName[] {
  if (id === undefined || id.includes('/')) return [];
  const name = { type, value: oid === undefined ? id : `${id}/${oid}` };
  return deviceNameFlaw(name) ? [] : [name];
}

export const toUuid = (bytes: Uint8Array): string =>
  toHex(bytes).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
