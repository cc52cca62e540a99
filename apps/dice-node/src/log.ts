import type { Logger } from '@rootline/platform/logging';

type Level = 'debug' | 'info' | 'warn' | 'error';

export type LevelLogger = Pick<Logger, Level>;

/** A log on a full disk throws. That must change no answer, nor end the process, which cannot get its root back. */
export function tryToLog(logger: LevelLogger, level: Level, fields: object, message: string): void {
  try {
    logger[level](fields, message);
  } catch {
    // There is nowhere left to say so.
  }
}
