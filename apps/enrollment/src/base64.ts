/**
 * Either alphabet, with or without padding and line breaks. Undefined for anything else, of which Buffer would
 * quietly decode a part: it skips foreign characters, and stops at the first "=".
 */
export function decodeBase64(text: string): Uint8Array | undefined {
  try {
    return Uint8Array.fromBase64(text, { alphabet: /[-_]/.test(text) ? 'base64url' : 'base64' });
  } catch {
    return undefined;
  }
}
