import { toHex } from '@rootline/codec';
import type { ReactNode } from 'react';
import { formatCount, plural } from '../../ui/format.ts';
import { entriesText, type Path, rangeText } from './path.ts';

const BOX = { width: 108, height: 36 };
const ROW = 54;
const COLUMNS = { left: 55, path: 175, right: 295 };
const WIDTH = 350;

const topOf = (row: number): number => 1 + row * ROW;

interface BoxProps {
  x: number;
  row: number;
  kind: 'given' | 'computed' | 'end';
  hash: Uint8Array;
  caption: string;
}

function Box({ x, row, kind, hash, caption }: BoxProps): ReactNode {
  return (
    <g className={kind} transform={`translate(${x} ${topOf(row)})`}>
      <rect x={-BOX.width / 2} {...BOX} rx={6} />
      <text y={15} className="hash">
        {toHex(hash).slice(0, 8)}…
      </text>
      <text y={29}>{caption}</text>
    </g>
  );
}

/** The leaf is at the top. Each row is hashed together to make the middle of the next. */
export function PathDrawing({ path: { index, size, leaf, steps } }: { path: Path }): ReactNode {
  const label = `The path from entry ${formatCount(index)} to the signed root of ${entriesText(size)}, in ${plural(steps.length, 'step')}. The table after it has each step.`;
  const coveredBy = (row: number): number =>
    steps.slice(0, row + 1).reduce((count, { start, end }) => count + end - start, 1);
  return (
    <svg
      className="proof-path"
      role="img"
      aria-label={label}
      viewBox={`0 0 ${WIDTH} ${topOf(steps.length) + BOX.height + 1}`}
    >
      <Box x={COLUMNS.path} row={0} kind="end" hash={leaf} caption={`entry ${formatCount(index)}`} />
      {steps.map((step, row) => {
        const { side, start, end, hash, parent } = step;
        const [x, bottom, middle] = [COLUMNS[side], topOf(row) + BOX.height, topOf(row) + ROW - 8];
        const isRoot = row === steps.length - 1;
        return (
          <g key={row}>
            <path d={`M${x} ${bottom}V${middle}H${COLUMNS.path}`} />
            <path className="climb" d={`M${COLUMNS.path} ${bottom}V${topOf(row + 1)}m-4 -5l4 4l4 -4`} />
            <Box
              {...{ x, row, hash }}
              kind="given"
              caption={end - start === 1 ? rangeText(step) : entriesText(end - start)}
            />
            <Box
              x={COLUMNS.path}
              row={row + 1}
              kind={isRoot ? 'end' : 'computed'}
              hash={parent}
              caption={isRoot ? 'signed root' : entriesText(coveredBy(row))}
            />
          </g>
        );
      })}
    </svg>
  );
}
