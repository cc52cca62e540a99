const hexOf = (text: string, bytes: number): string | undefined => {
  const digits = text.replace(/^0x/i, '').replace(/[\s:-]/g, '');
  return digits.length === 2 * bytes && /^[\da-f]+$/i.test(digits) ? digits.toLowerCase() : undefined;
};

/** The SHA-256 of an endorsement key in lower-case hex, from hex, base64 or `urn:ek:sha256:<base64>`. */
export function toEkHash(text: string): string | undefined {
  const value = text.trim().replace(/^(?:urn:ek:)?sha256:/i, '');
  // 32 bytes leave the last digit two zero bits.
  if (/^[\w+/-]{42}[AEIMQUYcgkosw048]=?$/.test(value)) return Buffer.from(value, 'base64').toString('hex');
  return hexOf(value, 32);
}

/** 20 bytes, in lower-case hex. */
export function toDiceRootId(text: string): string | undefined {
  return hexOf(text.trim(), 20);
}

export function toFormat(text: string): string | undefined {
  return /^[a-z][\w.-]{0,31}$/i.test(text) ? text.toLowerCase() : undefined;
}
