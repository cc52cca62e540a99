import type { ReactNode } from 'react';
import { formatDistance, formatTime } from './format.ts';

/** How far away it is, and with `exact` also when. */
export function Time({ at, exact }: { at: string | number | null; exact?: boolean }): ReactNode {
  if (at === null) return <span className="muted">never</span>;
  const dateTime = new Date(at).toISOString();
  return exact ? (
    <>
      <time dateTime={dateTime}>{formatTime(at)}</time> <span className="muted">({formatDistance(at)})</span>
    </>
  ) : (
    <time dateTime={dateTime} title={formatTime(at)}>
      {formatDistance(at)}
    </time>
  );
}
