import { toHex } from '@rootline/codec';
import { type DicePolicy, MODES } from '@rootline/dice';
import { misuse } from '../actions.ts';
import { parseChoice, parseWholeNumber } from '../input/choices.ts';
import { parseHex } from './hex.ts';

export interface PolicyFlags {
  readonly mode?: readonly string[];
  readonly anyMode?: boolean;
  readonly codeHash?: readonly string[];
  readonly authorityHash?: readonly string[];
  readonly minSecurityVersion?: readonly string[];
}

/** Of two minimums for one component, the higher holds. */
function parseMinimums(
  texts: readonly string[],
): Pick<DicePolicy, 'minSecurityVersion' | 'minSecurityVersions'> {
  const named = new Map<string, number>();
  let minSecurityVersion: number | undefined;
  for (const text of texts) {
    const at = text.lastIndexOf('=');
    const least = parseWholeNumber('--min-security-version', text.slice(at + 1), 0, Number.MAX_SAFE_INTEGER);
    if (at < 0) minSecurityVersion = Math.max(least, minSecurityVersion ?? 0);
    else named.set(text.slice(0, at), Math.max(least, named.get(text.slice(0, at)) ?? 0));
  }
  return { minSecurityVersion, minSecurityVersions: Object.fromEntries(named) };
}

export function parsePolicy(flags: PolicyFlags): DicePolicy {
  if (flags.anyMode && flags.mode) throw misuse('--mode and --any-mode exclude each other; give one');
  return {
    modes: flags.anyMode ? 'any' : flags.mode?.map((mode) => parseChoice('--mode', mode, MODES)),
    codeHashes: flags.codeHash?.map((hash) => toHex(parseHex('--code-hash', hash))),
    authorityHashes: flags.authorityHash?.map((hash) => toHex(parseHex('--authority-hash', hash))),
    ...parseMinimums(flags.minSecurityVersion ?? []),
  };
}
