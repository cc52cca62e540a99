/** Turns rows into the column arrays that `unnest` takes, to write a batch in one statement. */
export function columnsOf<Row>(rows: readonly Row[], ...names: (keyof Row)[]): unknown[][] {
  return names.map((name) => rows.map((row) => row[name]));
}

/** Many byte strings as one value, for `substring` to cut up. It travels in binary; an array would, as hexadecimal text. */
export function packed(values: readonly Uint8Array[]): {
  joined: Buffer;
  starts: number[];
  lengths: number[];
} {
  const lengths = values.map(({ length }) => length);
  let end = 0;
  return {
    joined: Buffer.concat(values),
    starts: lengths.map((length) => (end += length) - length),
    lengths,
  };
}
