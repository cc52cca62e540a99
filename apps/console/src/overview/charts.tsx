import type { ReactNode } from 'react';
import { formatCount } from '../ui/format.ts';
import { type Segment, stacked } from './scale.ts';

export const describe = (segments: readonly Segment[]): string =>
  segments
    .filter(({ count }) => count > 0)
    .map(({ label, count }) => `${formatCount(count)} ${label}`)
    .join(', ') || 'none';

export function Legend({ segments }: { segments: readonly Segment[] }): ReactNode {
  return (
    <ul className="legend">
      {segments.map(({ label, colour, count }) => (
        <li key={label} className={`series-${colour}`}>
          {label} <strong>{formatCount(count)}</strong>
        </li>
      ))}
    </ul>
  );
}

function Bar({ segments, whole }: { segments: readonly Segment[]; whole: number }): ReactNode {
  return (
    <svg className="bar" role="img" aria-label={describe(segments)}>
      <title>{describe(segments)}</title>
      {stacked(segments, whole).map(({ label, colour, start, length }) => (
        <rect key={label} className={`series-${colour}`} x={`${start}%`} width={`${length}%`} height="100%" />
      ))}
    </svg>
  );
}

export interface BarRow {
  readonly key: string;
  readonly label: ReactNode;
  readonly segments: readonly Segment[];
  readonly whole: number;
  readonly count: number;
}

export function Bars({ rows }: { rows: readonly BarRow[] }): ReactNode {
  return (
    <ul className="bars">
      {rows.map(({ key, label, segments, whole, count }) => (
        <li key={key}>
          <span className="clipped" title={key}>
            {label}
          </span>
          <Bar segments={segments} whole={whole} />
          <span>{formatCount(count)}</span>
        </li>
      ))}
    </ul>
  );
}
