import type { Report, ReportCounts } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { SearchLink } from '../certificates/links.tsx';
import { formatAlgorithm, isPostQuantum } from '../ui/algorithms.ts';
import { formatCount } from '../ui/format.ts';
import { Card } from '../ui/Page.tsx';
import { Text } from '../ui/Text.tsx';
import { Bars, Legend } from './charts.tsx';
import { type Segment, sum } from './scale.ts';

const levelsOf = ({ levels }: ReportCounts): Segment[] => [
  { label: 'post-quantum', colour: 1, count: levels['post-quantum'] },
  { label: 'hybrid', colour: 2, count: levels.hybrid },
  { label: 'classical', colour: 4, count: levels.classical },
];

function kindsOf(algorithms: readonly [string, number][]): Segment[] {
  const count = (wanted: boolean): number =>
    sum(algorithms.filter(([name]) => isPostQuantum(name) === wanted).map(([, each]) => each));
  return [
    { label: 'with ML-DSA', colour: 1, count: count(true) },
    { label: 'classical only', colour: 4, count: count(false) },
  ];
}

export function ByAlgorithm({ totals }: Report): ReactNode {
  const algorithms = Object.entries(totals.keyAlgorithms).sort(([, a], [, b]) => b - a);
  const whole = algorithms[0]?.[1] ?? 0;
  return (
    <Card title="Readiness by key algorithm" lead="The keys in valid certificates.">
      <Bars
        rows={algorithms.map(([name, count]) => ({
          key: name,
          label: formatAlgorithm(name),
          segments: kindsOf([[name, count]]),
          whole,
          count,
        }))}
      />
      <Legend segments={kindsOf(algorithms)} />
    </Card>
  );
}

export function ByOwner({ totals, owners, ownerCount }: Report): ReactNode {
  const lead =
    ownerCount > owners.length
      ? `The largest ${owners.length} of ${formatCount(ownerCount)} owners.`
      : "Each owner's valid certificates.";
  return (
    <Card title="Readiness by owner" lead={lead}>
      <Bars
        rows={owners.map((counts) => ({
          key: counts.owner,
          label: (
            <SearchLink owner={counts.owner} status="valid">
              <Text>{counts.owner}</Text>
            </SearchLink>
          ),
          segments: levelsOf(counts),
          whole: counts.valid,
          count: counts.valid,
        }))}
      />
      <Legend segments={levelsOf(totals)} />
      <small>Post-quantum has ML-DSA in the signature and the key, and hybrid only in the signature.</small>
    </Card>
  );
}
