import type { ErrorKind } from '../kinds.ts';

export const DICE_CODES = {
  DICE_CHAIN_MALFORMED: 'invalid',
  DICE_CHAIN_INVALID: 'invalid',
  DICE_ROOT_UNKNOWN: 'invalid',
  DICE_POLICY_VIOLATED: 'denied',
  DICE_CHALLENGE_MISMATCH: 'invalid',
  /** The node answered with one of libnat20's error numbers. */
  DICE_REFUSED: 'invalid',
  DICE_LAYER_INVALID: 'invalid',
  /** A node's present key is not where its chain file says, or another promotion is under way. */
  DICE_OUT_OF_STEP: 'conflict',
} as const satisfies Record<string, ErrorKind>;
