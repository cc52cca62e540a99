import type { ErrorKind } from '../kinds.ts';

export const DICE_CODES = {
  DICE_CHAIN_MALFORMED: 'invalid',
  DICE_CHAIN_INVALID: 'invalid',
  DICE_ROOT_UNKNOWN: 'invalid',
  DICE_POLICY_VIOLATED: 'denied',
  DICE_CHALLENGE_MISMATCH: 'invalid',
  /** The node answered with one of libnat20's error numbers. */
  DICE_REFUSED: 'invalid',
} as const satisfies Record<string, ErrorKind>;
