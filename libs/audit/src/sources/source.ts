import { PkiError } from '@rootline/errors';

/** Where the files of an installation are read: a server, a mirror or a directory. Nothing in it is trusted. */
export interface LogSource {
  /** For messages. */
  readonly location: string;
  /**
   * The file at a path such as `log/events/checkpoint`, or undefined if there is none. Takes a bounded time,
   * and rejects with a `PkiError` of the kind `unavailable` if it cannot tell, or past `maxBytes`.
   */
  read(path: string, maxBytes: number): Promise<Uint8Array | undefined>;
}

export function tooLarge(location: string, maxBytes: number): PkiError {
  return new PkiError('AUDIT_FILE_TOO_LARGE', `${location} exceeds the limit of ${maxBytes} bytes`);
}

/** A withheld file cannot be told from one that a mirror has yet to copy. */
export function missing({ location }: LogSource, path: string): PkiError {
  return new PkiError('AUDIT_FILE_MISSING', `${location} does not have ${path}`);
}
