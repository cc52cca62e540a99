import type { Output } from '@rootline/contracts/api';
import { type ReactNode, useState } from 'react';
import { useCall } from '../api/use-load.ts';
import { FORMS } from '../certificates/SearchForm.tsx';
import { formatCount } from '../ui/format.ts';
import { Card } from '../ui/Page.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { Table } from '../ui/Table.tsx';
import { describe, Legend } from './charts.tsx';
import { axisTop, type Segment, stacked, sum } from './scale.ts';

type Day = Output<'getIssuanceHistory'>['days'][number];

const COLOURS = { hybrid: 2, 'ml-dsa': 1, composite: 3, classic: 4 };
const dates = new Intl.DateTimeFormat('en', { month: 'short', day: 'numeric', timeZone: 'UTC' });
const compact = new Intl.NumberFormat('en', { notation: 'compact' });

const totalOf = ({ forms }: Day): number => sum(Object.values(forms));
const segmentsOf = (days: readonly Day[]): Segment[] =>
  FORMS.map((form) => ({
    label: form,
    colour: COLOURS[form],
    count: sum(days.map(({ forms }) => forms[form] ?? 0)),
  }));

/** In percent throughout, so that it fits any width while its text keeps its size. */
function Columns({ days }: { days: readonly Day[] }): ReactNode {
  const top = axisTop(Math.max(...days.map(totalOf)));
  const width = 100 / days.length;
  const marks = [
    [days[0], 0, 'start'],
    [days[days.length >> 1], 50, 'middle'],
    [days.at(-1), 100, 'end'],
  ] as const;
  return (
    <svg
      className="columns-chart"
      role="img"
      aria-label={`Issued in ${days.length} days: ${describe(segmentsOf(days))}`}
    >
      {[0, 50, 100].map((height) => (
        <g key={height}>
          <line x2="100%" y1={`${100 - height}%`} y2={`${100 - height}%`} />
          <text dx={-8} y={`${100 - height}%`} dy={4} textAnchor="end">
            {compact.format((top * height) / 100)}
          </text>
        </g>
      ))}
      {days.map((day, position) => (
        <g key={day.date}>
          <title>{`${day.date}: ${describe(segmentsOf([day]))}`}</title>
          {stacked(segmentsOf([day]), top).map(({ label, colour, start, length }) => (
            <rect
              key={label}
              className={`series-${colour}`}
              x={`${(position + 0.15) * width}%`}
              width={`${0.7 * width}%`}
              y={`${100 - start - length}%`}
              height={`${length}%`}
            />
          ))}
        </g>
      ))}
      {marks.map(([day, x, anchor]) => (
        <text key={x} x={`${x}%`} y="100%" dy={18} textAnchor={anchor}>
          {day && dates.format(new Date(day.date))}
        </text>
      ))}
    </svg>
  );
}

function History({ days }: { days: readonly Day[] }): ReactNode {
  const busy = days.filter((day) => totalOf(day) > 0);
  if (busy.length === 0)
    return (
      <Empty title="Nothing was issued in this time">Choose a longer time, or issue a certificate.</Empty>
    );
  return (
    <>
      <Columns days={days} />
      <Legend segments={segmentsOf(days)} />
      <details>
        <summary>As a table</summary>
        <Table
          label="Issuance by day"
          rows={busy.toReversed()}
          rowKey={({ date }) => date}
          columns={[
            { header: 'Day', cell: ({ date }) => date },
            ...FORMS.map((form) => ({
              header: form,
              kind: 'number' as const,
              cell: ({ forms }: Day) => formatCount(forms[form] ?? 0),
            })),
          ]}
        />
      </details>
    </>
  );
}

export function Issuance(): ReactNode {
  const [days, setDays] = useState(30);
  const range = (
    <select aria-label="Time" value={days} onChange={({ target }) => setDays(Number(target.value))}>
      {[7, 30, 90].map((each) => (
        <option key={each} value={each}>
          Last {each} days
        </option>
      ))}
    </select>
  );
  return (
    <Card title="Issuance" lead="Certificates a day (UTC), by signature." actions={range}>
      <Loaded load={useCall('getIssuanceHistory', { days })}>{(history) => <History {...history} />}</Loaded>
    </Card>
  );
}
