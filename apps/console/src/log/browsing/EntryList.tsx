import { toHex } from '@rootline/codec';
import type { ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { useLoad } from '../../api/use-load.ts';
import { formatCount } from '../../ui/format.ts';
import { Card } from '../../ui/Page.tsx';
import { Empty } from '../../ui/states.tsx';
import { Table } from '../../ui/Table.tsx';
import { entryHref } from '../entry-text.ts';
import type { OpenTree } from '../reading/trees.ts';
import { Judged } from '../Refusal.tsx';
import { columnsOf } from './columns.tsx';
import { Standing } from './Standing.tsx';

const PAGE_LENGTH = 20;

function GoTo({ tree }: { tree: OpenTree }): ReactNode {
  const [, navigate] = useLocation();
  return (
    <form
      className="row go-to"
      action={(form) => navigate(entryHref(tree.name, { index: Number(form.get('index')) }))}
    >
      <input
        name="index"
        aria-label="Number of an entry"
        placeholder="Number"
        type="number"
        required
        min={0}
        max={tree.size - 1}
      />
      <button>Open</button>
    </form>
  );
}

/** The newest first, from the one below `before`. */
export function EntryList({ tree, before }: { tree: OpenTree; before: number | undefined }): ReactNode {
  const { name, size, root, verified } = tree;
  const end = Math.min(Math.max(before ?? size, 1), size);
  const start = Math.max(end - PAGE_LENGTH, 0);
  const load = useLoad(`${toHex(root)} ${end}`, () =>
    Promise.all(Array.from({ length: end - start }, (_, position) => tree.read(end - 1 - position))),
  );
  if (size === 0) {
    return (
      <Card title="Entries">
        <Empty title="This tree is empty">Refresh once something has been issued, revoked or changed.</Empty>
      </Card>
    );
  }
  const lead = verified
    ? 'Each one that is shown hashes up to the signed root.'
    : 'As the server tells them. Give a trust.json to have them verified.';
  const newer = end + PAGE_LENGTH < size ? { before: end + PAGE_LENGTH } : {};
  const actions = (
    <>
      {load.state === 'loaded' && <Standing tree={tree} />}
      <GoTo tree={tree} />
    </>
  );
  return (
    <Card title="Entries" lead={lead} actions={actions}>
      <nav className="row" aria-label="Pages of entries">
        <span className="muted pages" aria-live="polite">
          Showing {formatCount(start)} to {formatCount(end - 1)}, the newest first
        </span>
        {end < size && (
          <Link className="button" href={entryHref(name, newer)}>
            Newer
          </Link>
        )}
        {start > 0 && (
          <Link className="button" href={entryHref(name, { before: start })}>
            Older
          </Link>
        )}
      </nav>
      <Judged load={load}>
        {(entries) => (
          <div className="table log-entries">
            <Table label="Entries" rows={entries} rowKey={({ index }) => index} columns={columnsOf(tree)} />
          </div>
        )}
      </Judged>
    </Card>
  );
}
