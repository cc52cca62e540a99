import { misuse } from '../actions.ts';
import { splitPrefix } from './names.ts';

/** The values of `--allow`. */
export function parsePatterns(texts: readonly string[]): Record<string, string[]> {
  const patterns: Record<string, string[]> = {};
  for (const text of texts) {
    const pattern = splitPrefix(text);
    if (!pattern)
      throw misuse('--allow needs a type of dns, ip, email or uri; write it as dns:*.example.com');
    (patterns[pattern.type] ??= []).push(pattern.value);
  }
  return patterns;
}

export function formatPatterns(patterns: Partial<Record<string, string[]>> | null): string {
  const listed = Object.entries(patterns ?? {}).flatMap(([type, some = []]) =>
    some.map((one) => `${type}:${one}`),
  );
  return listed.join(',') || '-';
}
