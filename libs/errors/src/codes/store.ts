import type { ErrorKind } from '../kinds.ts';

export const STORE_CODES = {
  BACKUP_INVALID: 'invalid',
  BACKUP_KEY_INVALID: 'invalid',
  BACKUP_KEY_WRONG: 'denied',
  BACKUP_NOT_CURRENT: 'conflict',
  BACKUP_TOO_NEW: 'conflict',
  DATABASE_ACCOUNT_MISSING: 'internal',
  DATABASE_BINARIES_UNUSABLE: 'internal',
  DATABASE_DAMAGED: 'internal',
  DATABASE_DISK_FULL: 'unavailable',
  DATABASE_IN_USE: 'conflict',
  DATABASE_MISSING: 'not-found',
  DATABASE_MOVED: 'conflict',
  DATABASE_NOT_EMPTY: 'conflict',
  DATABASE_SETTING_INVALID: 'invalid',
  DATABASE_UNAVAILABLE: 'unavailable',
  DATABASE_VERSION_MISMATCH: 'conflict',
  NOT_RESTORED: 'conflict',
  RESTORE_UNFINISHED: 'conflict',
} as const satisfies Record<string, ErrorKind>;
