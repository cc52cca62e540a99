import type { ReactNode } from 'react';
import { navigate, useHistoryState } from 'wouter/use-browser-location';
import { useLoad } from '../api/use-load.ts';
import { Loaded } from './states.tsx';
import { Table, type TableProps } from './Table.tsx';

const PAGE_SIZE = 50;

export type FetchPage<Row> = (
  page: { cursor: string | undefined; limit: number },
  options: { signal: AbortSignal },
) => Promise<{ items: Row[]; nextCursor?: string | null }>;

interface PagedProps<Row> extends Omit<TableProps<Row>, 'rows'> {
  fetchPage: FetchPage<Row>;
  /** Changes whenever `fetchPage` would give other rows. */
  query?: string;
  empty: ReactNode;
}

/** The cursors so far are kept in the browser's history, so that Back and a reload keep the page. */
export function Paged<Row>({ fetchPage, query, empty, ...table }: PagedProps<Row>): ReactNode {
  const trails = useHistoryState<Record<string, string[] | undefined> | null>();
  const trail = trails?.[table.label] ?? [];
  const cursor = trail.at(-1);
  const load = useLoad(JSON.stringify([table.label, query, cursor]), (signal) =>
    fetchPage({ cursor, limit: PAGE_SIZE }, { signal }),
  );
  const next = load.state === 'loaded' ? load.value.nextCursor : null;
  // Never `disabled`, which would drop the focus.
  const turn = (label: string, to: string[] | undefined): ReactNode => (
    <button
      type="button"
      aria-disabled={!to}
      onClick={({ currentTarget }) => {
        if (!to) return;
        currentTarget.closest('section')?.scrollIntoView();
        navigate(location.href, { state: { ...trails, [table.label]: to } });
      }}
    >
      {label}
    </button>
  );
  return (
    <>
      <Loaded load={load}>
        {({ items }) => (items.length > 0 ? <Table {...table} rows={items} /> : empty)}
      </Loaded>
      {(next ?? cursor ?? (trails?.[table.label] && load.state === 'loading')) && (
        <nav className="row pager" aria-label={`Pages of ${table.label}`}>
          <span className="muted" role="status">
            Page {trail.length + 1}
          </span>
          {turn('Previous', trail.length > 0 ? trail.slice(0, -1) : undefined)}
          {turn('Next', next ? [...trail, next] : undefined)}
        </nav>
      )}
    </>
  );
}
