import { type ErrorCode, PkiError } from '@rootline/errors';

type ReasonOf<Code> = Code extends `ATTESTATION_${infer Reason}` ? Reason : never;
type Reason = ReasonOf<ErrorCode>;

/** A message may quote the names of a sender's certificates. */
const MAX_MESSAGE_LENGTH = 1000;

/** For the errors of the libraries underneath. Any other means that the input could not be read. */
const REASONS: Partial<Record<ErrorCode, Reason>> = {
  KEY_TOO_WEAK: 'KEY_UNFIT',
  KEY_ALGORITHM_UNSUPPORTED: 'KEY_UNFIT',
  SIGNATURE_INVALID: 'SIGNATURE_INVALID',
  DICE_CHAIN_INVALID: 'UNTRUSTED',
  DICE_ROOT_UNKNOWN: 'UNTRUSTED',
  DICE_CHALLENGE_MISMATCH: 'CHALLENGE_MISMATCH',
  DICE_POLICY_VIOLATED: 'POLICY_VIOLATED',
};

export function refusal(reason: Reason, message: string): PkiError {
  return new PkiError(`ATTESTATION_${reason}`, message.slice(0, MAX_MESSAGE_LENGTH).toWellFormed());
}

export const malformed = (message: string): PkiError => refusal('MALFORMED', message);

/** Every entry point runs inside this, so that its callers meet only the codes of attestation. */
export function judging<T>(what: string, judge: () => T): T {
  try {
    return judge();
  } catch (error) {
    if (!(error instanceof PkiError) || error.code.startsWith('ATTESTATION_')) throw error;
    throw refusal(REASONS[error.code] ?? 'MALFORMED', `${what}: ${error.message}`);
  }
}

/** For bytes that may or may not have a certain form. */
export function unlessRefused<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof PkiError) return undefined;
    throw error;
  }
}
