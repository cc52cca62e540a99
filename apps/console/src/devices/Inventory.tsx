import type { DeviceSummary } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { call, type Given } from '../api/call.ts';
import { ExportButton } from '../csv/ExportButton.tsx';
import { Status } from '../ui/Badge.tsx';
import { SelectField, TextField } from '../ui/fields.tsx';
import { FilterForm } from '../ui/FilterForm.tsx';
import { Card } from '../ui/Page.tsx';
import { type FetchPage, Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Time } from '../ui/Time.tsx';
import { useFilters } from '../ui/use-filters.ts';
import { DeviceLink, Evidence, Identifiers } from './labels.tsx';

const CSV = Object.fromEntries(
  (
    [
      'serial',
      'name',
      'id',
      'state',
      'format',
      'attestationType',
      'ekHash',
      'diceRootId',
      'createdAt',
      'seenAt',
    ] as const
  ).map((field) => [field, (row: DeviceSummary) => row[field]]),
);

export function Inventory(): ReactNode {
  const [filters, setFilters] = useFilters(['search', 'state']);
  const fetchPage: FetchPage<DeviceSummary> = (page, options) =>
    call('listDevices', { ...(filters as Given<'listDevices'>), ...page }, options);
  const empty =
    Object.keys(filters).length > 0 ? (
      <Empty title="No device matches">
        Try a shorter text, or <Link href="/devices">clear the filters</Link>.
      </Empty>
    ) : (
      <Empty title="No devices yet">
        An administrator adds them one by one, or imports a list from an MDM.
      </Empty>
    );
  return (
    <Card title="Inventory" actions={<ExportButton file="devices.csv" fetchPage={fetchPage} columns={CSV} />}>
      <FilterForm values={filters} onSearch={(form) => setFilters((name) => form.optional(name))}>
        <div className="filters">
          <TextField label="Part of a serial, name or ID" name="search" />
          <SelectField label="State" name="state" choices={[['', 'any'], 'approved', 'pending', 'blocked']} />
          <button>Search</button>
        </div>
      </FilterForm>
      <Paged
        label="Devices"
        query={JSON.stringify(filters)}
        fetchPage={fetchPage}
        rowKey={({ id }) => id}
        empty={empty}
        columns={[
          { header: 'Device', cell: (device) => <DeviceLink {...device} /> },
          { header: 'Known by', kind: 'wide', cell: (device) => <Identifiers {...device} /> },
          { header: 'State', cell: ({ state }) => <Status>{state}</Status> },
          { header: 'Evidence', cell: (device) => <Evidence {...device} /> },
          { header: 'Last seen', cell: ({ seenAt }) => <Time at={seenAt} /> },
        ]}
      />
    </Card>
  );
}
