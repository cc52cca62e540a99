import type { Output } from '@rootline/contracts/api';
import { type ReactNode, useState } from 'react';
import { call } from '../api/call.ts';
import { ApiError } from '../api/http.ts';
import { useLoad } from '../api/use-load.ts';
import { Opener } from '../ui/Action.tsx';
import { type DroppedFile, FileDrop } from '../ui/FileDrop.tsx';
import { formatCount, plural } from '../ui/format.ts';
import { FormDialog } from '../ui/FormDialog.tsx';
import { Failure, Loading, Notice } from '../ui/states.tsx';
import { Table } from '../ui/Table.tsx';
import { Text } from '../ui/Text.tsx';
import { badRowsIn } from './import-problems.ts';

const MAX_FILE_BYTES = 35 * 1024 * 1024;

const countsOf = ({ added, updated, unchanged }: Output<'importDevices'>): string =>
  `${formatCount(added)} new, ${formatCount(updated)} changed, ${formatCount(unchanged)} unchanged`;

function Refusal({ error }: { error: unknown }): ReactNode {
  const { rows, more } = badRowsIn(error instanceof ApiError ? error.message : '');
  if (rows.length === 0) return <Failure error={error} />;
  return (
    <>
      <Notice tone="bad">
        Nothing can be imported, because of {plural(rows.length + more, 'problem')}. Mend the file, and choose
        it again.
        {more > 0 && ` These are the first ${rows.length}.`}
      </Notice>
      <Table
        label="Bad rows"
        rows={rows}
        rowKey={(_, position) => position}
        columns={[
          { header: 'Line', cell: ({ line }) => <span className="nowrap">Line {line}</span> },
          { header: 'Problem', kind: 'wide', cell: ({ problem }) => <Text>{problem}</Text> },
        ]}
      />
    </>
  );
}

function Trial({ outcome }: { outcome: Output<'importDevices'> }): ReactNode {
  const { blocked, ignoredColumns } = outcome;
  return (
    <Notice tone="good">
      <p>
        <strong>The file is fine:</strong> {countsOf(outcome)}. Nothing is stored yet.
      </p>
      {blocked > 0 && <p>{plural(blocked, 'device')} in it will stay blocked.</p>}
      {ignoredColumns.length > 0 && (
        <p>
          Left out, since they may hold secrets: <Text>{ignoredColumns.join(', ')}</Text>.
        </p>
      )}
    </Notice>
  );
}

function ImportDialog({ onClose }: { onClose: () => void }): ReactNode {
  const [chosen, setChosen] = useState<{ id: string; file: string }>();
  const trial = useLoad(
    chosen?.id ?? '',
    async () => chosen && call('importDevices', { file: chosen.file, dryRun: true }),
  );
  const take = ({ bytes }: DroppedFile): void =>
    setChosen({ id: crypto.randomUUID(), file: bytes.toBase64() });
  const outcome = trial.state === 'loaded' ? trial.value : undefined;
  return (
    <FormDialog
      title="Import devices"
      submitLabel="Import"
      isReady={outcome !== undefined}
      onClose={onClose}
      onSubmit={async () =>
        `Imported: ${countsOf(await call('importDevices', { file: chosen?.file ?? '' }))}.`
      }
    >
      <p className="muted">
        A CSV file with a column of serials, as an MDM or a spreadsheet exports it. Its devices become
        approved.
      </p>
      <FileDrop
        label="Device list"
        hint="It is checked first, and nothing changes until you import it."
        maxBytes={MAX_FILE_BYTES}
        onChoose={() => setChosen(undefined)}
        onFile={take}
      />
      {chosen && trial.state === 'loading' && <Loading>Checking the file…</Loading>}
      {trial.state === 'failed' && <Refusal error={trial.error} />}
      {outcome && <Trial outcome={outcome} />}
    </FormDialog>
  );
}

export function Import(): ReactNode {
  return (
    <Opener operation="importDevices" label="Import">
      {(close) => <ImportDialog onClose={close} />}
    </Opener>
  );
}
