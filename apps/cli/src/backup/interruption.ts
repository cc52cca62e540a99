import { PkiError } from '@rootline/errors';

/** A server that is told to stop has succeeded. A backup or a restore has not, and must not exit with 0. */
export function assertNotInterrupted(signal: AbortSignal): void {
  if (signal.aborted) throw new PkiError('INTERRUPTED', 'a signal stopped it before its end; run it again');
}

export async function* untilInterrupted<Item>(
  items: AsyncIterable<Item>,
  signal: AbortSignal,
): AsyncGenerator<Item> {
  for await (const item of items) {
    assertNotInterrupted(signal);
    yield item;
  }
}
