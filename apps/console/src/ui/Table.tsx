import type { ReactNode } from 'react';

export interface Column<Row> {
  readonly header: string;
  readonly cell: (row: Row) => ReactNode;
  /** `wide` gets a line of its own on a phone. */
  readonly kind?: 'number' | 'actions' | 'wide';
}

export interface TableProps<Row> {
  label: string;
  rows: readonly Row[];
  /** The first names the row. */
  columns: readonly Column<Row>[];
  rowKey: (row: Row, position: number) => string | number;
}

/** Where it has little room, each row becomes a block of labelled values. */
export function Table<Row>({ label, rows, columns, rowKey }: TableProps<Row>): ReactNode {
  return (
    <div className="table">
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ header, kind }) => (
              <th key={header} scope="col" className={kind}>
                <span className={kind === 'actions' ? 'unseen' : undefined}>{header}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, position) => (
            <tr key={rowKey(row, position)}>
              {columns.map(({ header, cell, kind }) => (
                <td key={header} data-label={header} className={kind}>
                  <div>{cell(row)}</div>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
