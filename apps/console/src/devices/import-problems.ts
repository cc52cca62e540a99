export interface BadRows {
  readonly rows: readonly { line: string; problem: string }[];
  /** How many more the server found and did not name. */
  readonly more: number;
}

/** Takes the detail of DEVICE_IMPORT_INVALID apart. It names no rows if the whole file is at fault. */
export function badRowsIn(detail: string): BadRows {
  const [, named = detail, more = '0'] = /^(.*); and (\d+) more$/s.exec(detail) ?? [];
  const rows = [...named.matchAll(/; line (\d+): (.*?)(?=; line \d+: |$)/gs)];
  return { rows: rows.map(([, line = '', problem = '']) => ({ line, problem })), more: Number(more) };
}
