import { type ReactNode, useEffect, useRef, useState } from 'react';
import { Dialog } from '../ui/Dialog.tsx';
import { download } from '../ui/download.ts';
import { plural } from '../ui/format.ts';
import type { FetchPage } from '../ui/Paged.tsx';
import { Failure } from '../ui/states.tsx';
import { announce } from '../ui/Toast.tsx';
import { toCsv } from './csv.ts';

interface ExportProps<Row> {
  file: string;
  fetchPage: FetchPage<Row>;
  /** By their headers. */
  columns: Record<string, (row: Row) => string | null>;
}

/** Every match and not only the page that is shown, or else no file at all. */
export function ExportButton<Row>({ file, fetchPage, columns }: ExportProps<Row>): ReactNode {
  const running = useRef<AbortController>(undefined);
  const [progress, setProgress] = useState<{ rows: number; error?: unknown }>();
  useEffect(() => () => running.current?.abort(), []);
  const stop = (): void => {
    running.current?.abort();
    setProgress(undefined);
  };
  const save = async (): Promise<void> => {
    const { signal } = (running.current = new AbortController());
    const rows: (string | null)[][] = [];
    let cursor: string | undefined;
    try {
      do {
        setProgress({ rows: rows.length });
        const { items, nextCursor } = await fetchPage({ cursor, limit: 1000 }, { signal });
        rows.push(...items.map((item) => Object.values(columns).map((cell) => cell(item))));
        cursor = nextCursor ?? undefined;
      } while (cursor !== undefined);
      download(file, toCsv([Object.keys(columns), ...rows]));
      stop();
      announce(`Exported ${plural(rows.length, 'row')}.`);
    } catch (error) {
      if (!signal.aborted) setProgress({ rows: rows.length, error });
    }
  };
  return (
    <>
      <button type="button" onClick={() => void save()}>
        Export CSV
      </button>
      {progress && (
        <Dialog title={`Exporting ${file}`} onClose={stop}>
          <div className="stack">
            {progress.error === undefined ? (
              <p role="status">{plural(progress.rows, 'row')} so far…</p>
            ) : (
              <Failure error={progress.error} onRetry={() => void save()} />
            )}
            <footer className="row">
              <button type="button" onClick={stop}>
                Cancel
              </button>
            </footer>
          </div>
        </Dialog>
      )}
    </>
  );
}
