import type { ApiKey } from '@rootline/contracts/api';

type Patterns = NonNullable<ApiKey['names']>;

/** As the CLI's `--allow` takes them. The type is never guessed, since a pattern grants names. */
export function parsePatterns(words: readonly string[]): Patterns {
  const patterns: Patterns = {};
  for (const word of words) {
    const [, type, value = ''] = /^(dns|ip|email|uri):(.+)$/i.exec(word) ?? [];
    if (type === undefined) {
      throw new Error(
        `The pattern "${word}" needs a type of dns, ip, email or uri, as in dns:*.example.com.`,
      );
    }
    (patterns[type.toLowerCase() as keyof Patterns] ??= []).push(value);
  }
  return patterns;
}

export const formatPatterns = (patterns: Patterns | null): string[] =>
  Object.entries(patterns ?? {}).flatMap(([type, values]) => values.map((value) => `${type}:${value}`));
