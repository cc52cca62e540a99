/** The start of what a stranger sent, quoted and safe for a log or a terminal. */
export function excerpt(text: string, length = 32): string {
  const escape = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const start = text.slice(0, length).replace(/[^ !#-[\]-~]/g, escape);
  return `"${start}${text.length > length ? '...' : ''}"`;
}
