import { z } from 'zod';

/** Certificates count in whole seconds. Go clients send an empty text, or the year 1, for a time that is not set. */
export const Time = z
  .string()
  .toUpperCase()
  .transform((text) => (text === '' || text.startsWith('0001-01-01T') ? null : text))
  .pipe(z.iso.datetime({ offset: true, error: 'must be an RFC 3339 time' }).nullable())
  .nullish()
  .transform((text) => (text ? new Date(Math.floor(Date.parse(text) / 1000) * 1000) : null));

/** RFC 3339 without a fraction, for a time that has none. */
export function inSeconds(time: Date | null): string | undefined {
  return time?.toISOString().replace('.000Z', 'Z');
}
