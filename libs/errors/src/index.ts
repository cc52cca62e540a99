import { ATTESTATION_CODES } from './codes/attestation.ts';
import { DEVICE_CODES } from './codes/devices.ts';
import { DICE_CODES } from './codes/dice.ts';
import { FORMAT_CODES } from './codes/formats.ts';
import { LOG_CODES } from './codes/log.ts';
import { SERVICE_CODES } from './codes/services.ts';
import { SIGNING_CODES } from './codes/signing.ts';
import { STORE_CODES } from './codes/store.ts';
import type { ErrorKind } from './kinds.ts';

export type { ErrorKind };

const KINDS = {
  ...ATTESTATION_CODES,
  ...DEVICE_CODES,
  ...DICE_CODES,
  ...FORMAT_CODES,
  ...LOG_CODES,
  ...SIGNING_CODES,
  ...STORE_CODES,
  ...SERVICE_CODES,
};

/** Codes are public surface: add freely, never rename. */
export type ErrorCode = keyof typeof KINDS;

/** An error whose message is written for the caller, and so never holds a secret. */
export class PkiError extends Error {
  override readonly name = 'PkiError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }

  get kind(): ErrorKind {
    return KINDS[this.code];
  }
}

export function isErrorCode(code: string): code is ErrorCode {
  return Object.hasOwn(KINDS, code);
}

export function hasKind(error: unknown, kind: ErrorKind): error is PkiError {
  return error instanceof PkiError && error.kind === kind;
}

/** The `code` of any error: ours, Node's (`ENOENT`) or PostgreSQL's (`23505`). */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
