import { misuse } from '../actions.ts';

/** In either case, with or without `0x`, colons and spaces. Undefined for anything else, and for no digits. */
export function decodeHex(text: string): Uint8Array | undefined {
  const digits = text.replace(/[\s:]/g, '').replace(/^0x/i, '');
  return /^[\da-f]+$/i.test(digits) && digits.length % 2 === 0 ? Uint8Array.fromHex(digits) : undefined;
}

export function parseHex(flag: string, text: string, lengths?: readonly number[]): Uint8Array {
  const bytes = decodeHex(text);
  if (!bytes) throw misuse(`${flag} is not hexadecimal; give two digits for each byte`);
  if (lengths && !lengths.includes(bytes.length))
    throw misuse(
      `${flag} has ${bytes.length * 2} digits; give ${lengths.map((length) => length * 2).join(' or ')}`,
    );
  return bytes;
}
