import { decodeText } from '@rootline/codec';
import { messageOf } from '@rootline/errors';
import { judging, malformed } from './refusals.ts';

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function parseJson(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (text === '') throw malformed(`${what} is empty`);
    // The rest of the engine's message may quote the text.
    const place = /\((line \d+ column \d+)\)$/.exec(messageOf(error))?.[1];
    const advice = place ? ` at ${place}` : '; it may be cut short, or have other text around it';
    throw malformed(`${what} is not JSON${advice}`);
  }
}

/** In UTF-8 or UTF-16. `trim` also takes off a second BOM. */
export function readJsonFile(file: Uint8Array, what: string): unknown {
  return judging(what, () => parseJson(decodeText(file).trim(), what));
}

/** Either alphabet of RFC 4648, padded or not, and perhaps in lines. */
export function readAnyBase64(text: string, what: string): Uint8Array {
  try {
    return Uint8Array.fromBase64(text.replace(/\s/g, '').replaceAll('-', '+').replaceAll('_', '/'));
  } catch {
    throw malformed(`${what} is not base64url or base64`);
  }
}
