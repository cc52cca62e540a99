import type { Issuer } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { useCall } from '../api/use-load.ts';
import { SearchLink } from '../certificates/links.tsx';
import { Action } from '../ui/Action.tsx';
import { Badge, Status } from '../ui/Badge.tsx';
import { DownloadButton } from '../ui/DownloadButton.tsx';
import { Card } from '../ui/Page.tsx';
import { Loaded } from '../ui/states.tsx';
import { type Column, Table } from '../ui/Table.tsx';
import { Text } from '../ui/Text.tsx';
import { Time } from '../ui/Time.tsx';

const FORMS = {
  hybrid: 'Signs with ECDSA, and with ML-DSA beside it.',
  'ml-dsa': 'Signs with ML-DSA alone.',
  composite: 'Signs with ML-DSA and ECDSA as one signature.',
  classic: 'Has no post-quantum signature.',
};

function Name({ name, role, subject, constraints }: Issuer): ReactNode {
  const rules = Object.entries(constraints ?? {}).filter(([, names]) => names.length > 0);
  return (
    <>
      {role === 'issuing' ? <SearchLink issuer={name}>{name}</SearchLink> : name}
      <small>
        <Text>{subject}</Text>
      </small>
      {rules.map(([kind, names]) => (
        <small key={kind}>
          {kind}: <Text mono>{names.map(({ type, value }) => `${type}:${value}`).join(' ')}</Text>
        </small>
      ))}
    </>
  );
}

const COLUMNS: Column<Issuer>[] = [
  { header: 'CA', cell: (issuer) => <Name {...issuer} /> },
  { header: 'Role', cell: ({ role }) => role },
  {
    header: 'State',
    cell: ({ state, isOffline }) => (
      <>
        <Status>{state}</Status> {isOffline && <Badge>offline</Badge>}
      </>
    ),
  },
  { header: 'Expires', cell: ({ notAfter }) => (notAfter ? <Time at={notAfter} /> : <Text>{null}</Text>) },
  {
    header: 'SHA-256',
    kind: 'wide',
    cell: ({ fingerprint }) => (
      <span className="digest">
        <Text mono>{fingerprint}</Text>
      </span>
    ),
  },
  {
    header: 'Actions',
    kind: 'actions',
    cell: ({ name, certificate }) =>
      certificate && <DownloadButton label="Download" file={`${name}.pem`} content={certificate} />,
  },
];

function Rotate({ hierarchy }: { hierarchy: string }): ReactNode {
  return (
    <Action
      operation="rotateIssuer"
      label="Rotate"
      subject={hierarchy}
      title={`Replace the issuing CA of ${hierarchy}?`}
      submitLabel="Rotate"
      onSubmit={async () => `${(await call('rotateIssuer', { hierarchy })).name} now issues.`}
    >
      <p>
        A new CA with new keys takes over under the same root. What the old one has issued stays valid, and
        can still be revoked.
      </p>
    </Action>
  );
}

export function Hierarchies(): ReactNode {
  return (
    <Loaded load={useCall('listIssuers', {})}>
      {({ items }) =>
        [...Map.groupBy(items, ({ hierarchy }) => hierarchy)].map(([hierarchy, issuers]) => {
          const form = issuers.findLast(({ state }) => state === 'active')?.form;
          const hasRoot = issuers.some(
            ({ role, state, isOffline }) => role === 'root' && state === 'active' && !isOffline,
          );
          return (
            <Card
              key={hierarchy}
              title={hierarchy}
              lead={form && FORMS[form]}
              actions={hasRoot && <Rotate hierarchy={hierarchy} />}
            >
              <Table
                label={`CAs of ${hierarchy}`}
                rows={issuers}
                columns={COLUMNS}
                rowKey={({ name }) => name}
              />
            </Card>
          );
        })
      }
    </Loaded>
  );
}
