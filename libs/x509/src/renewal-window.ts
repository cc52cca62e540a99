import { wholeSeconds } from './backdate.ts';

export interface RenewalWindow {
  readonly start: Date;
  readonly end: Date;
}

export interface Renewable {
  readonly notBefore: Date;
  readonly notAfter: Date;
  readonly revokedAt: Date | null;
  /** What an operator asked for. */
  readonly pulled: (RenewalWindow & { readonly explanationUrl: string | null }) | null;
}

export interface RenewalSuggestion extends RenewalWindow {
  readonly explanationUrl?: string | undefined;
  readonly pollSeconds: number;
}

const MINUTE_MS = 60_000;
const SHORT_LIVED_MS = 10 * 86_400_000;
const MAX_POLL_SECONDS = 21_600;
const MIN_WINDOW_MS = 2000;

/** Caddy's library rejects a window of one second, also once it has passed. */
function wideEnough(start: Date, end: Date): RenewalWindow {
  return { start: new Date(Math.min(start.getTime(), end.getTime() - MIN_WINDOW_MS)), end };
}

/** RFC 9773 §4.2. An operator can bring the window forward, and never put it off. */
export function suggestRenewal(
  { notBefore, notAfter, revokedAt, pulled }: Renewable,
  now: Date,
): RenewalSuggestion {
  const lifetime = notAfter.getTime() - notBefore.getTime();
  const pollSeconds = Math.min(Math.max(Math.floor(lifetime / 12_000), 60), MAX_POLL_SECONDS);
  const at = (time: number): Date => new Date(wholeSeconds(time));
  // Well in the past, so that a client with a slow clock also renews at once.
  if (revokedAt)
    return {
      start: at(now.getTime() - 60 * MINUTE_MS),
      end: at(now.getTime() - 30 * MINUTE_MS),
      pollSeconds,
    };

  const centre = notBefore.getTime() + lifetime * (lifetime < SHORT_LIVED_MS ? 1 / 2 : 2 / 3);
  const margin = lifetime / 100;
  const [start, end] = [at(centre - margin), at(centre + margin)];
  if (!pulled || (pulled.start >= start && pulled.end >= end))
    return { ...wideEnough(start, end), pollSeconds };
  return {
    ...wideEnough(pulled.start < start ? pulled.start : start, pulled.end < end ? pulled.end : end),
    explanationUrl: pulled.explanationUrl ?? undefined,
    pollSeconds,
  };
}
