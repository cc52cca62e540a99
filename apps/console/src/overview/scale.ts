/** The least of 2, 4, 6, 10, 20, 40… that is not below `value`, so that its half is whole too. */
export function axisTop(value: number): number {
  for (let magnitude = 1; ; magnitude *= 10) {
    const step = [2, 4, 6, 10].find((each) => each * magnitude >= value);
    if (step !== undefined) return step * magnitude;
  }
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** It says 0% or 100% only when that is exact: one certificate left behind matters. */
export function formatShare(part: number, whole: number): string {
  if (whole === 0) return '–';
  const percent = Math.round((100 * part) / whole);
  if (percent === 0 && part > 0) return '<1%';
  return percent === 100 && part < whole ? '>99%' : `${percent}%`;
}

export interface Segment {
  readonly label: string;
  /** The number of a `--series-` colour. */
  readonly colour: number;
  readonly count: number;
}

/** Those that are not empty, each with where it starts and its length, in percent of `whole`. */
export function stacked(
  segments: readonly Segment[],
  whole: number,
): (Segment & { start: number; length: number })[] {
  return segments
    .map((segment, position) => ({
      ...segment,
      start: (100 * sum(segments.slice(0, position).map(({ count }) => count))) / whole,
      length: (100 * segment.count) / whole,
    }))
    .filter(({ count }) => count > 0);
}
