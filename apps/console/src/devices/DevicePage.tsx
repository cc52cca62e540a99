import type { Device } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { useCall } from '../api/use-load.ts';
import { CertificateLink, SearchLink } from '../certificates/links.tsx';
import { Status } from '../ui/Badge.tsx';
import { Fact, Facts } from '../ui/Facts.tsx';
import { Card, Page } from '../ui/Page.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { Table } from '../ui/Table.tsx';
import { Text } from '../ui/Text.tsx';
import { TextList } from '../ui/TextList.tsx';
import { Time } from '../ui/Time.tsx';
import { Claims, isRecord } from './Claims.tsx';
import { Approve, Block } from './decisions.tsx';
import { DiceChain } from './DiceChain.tsx';
import { Evidence, Identifiers, nameOf } from './labels.tsx';
import { CheckSecurityKey } from './SecurityKey.tsx';
import { CreateTicket } from './Tickets.tsx';

function Actions(device: Device): ReactNode {
  const { id, state, format, isListed } = device;
  return (
    <>
      {state === 'approved' &&
        (format === 'webauthn' ? <CheckSecurityKey id={id} /> : <CreateTicket deviceId={id} />)}
      {(state !== 'approved' || !isListed) && <Approve {...device} />}
      {state !== 'blocked' && <Block {...device} />}
    </>
  );
}

function Summary(device: Device): ReactNode {
  return (
    <Card title="Summary">
      <Facts>
        <Fact label="State">
          <Status>{device.state}</Status>{' '}
          {device.state === 'approved' && !device.isListed && 'by an authorizer only'}
        </Fact>
        <Fact label="Known by">
          <Identifiers {...device} />
        </Fact>
        <Fact label="Evidence">
          <Evidence {...device} />
        </Fact>
        <Fact label="Further names">
          <TextList items={device.names.map(({ value }) => value)} />
        </Fact>
        <Fact label="Added">
          <Time at={device.createdAt} exact />
        </Fact>
        <Fact label="Last seen">
          <Time at={device.seenAt} exact />
        </Fact>
        <Fact label="ID">
          <Text mono>{device.id}</Text>
        </Fact>
      </Facts>
    </Card>
  );
}

function Issued({ id, certificates }: Device): ReactNode {
  return (
    <Card
      title="Certificates"
      actions={
        certificates.length > 0 && <SearchLink owner={`device:${id}`}>All, with their status</SearchLink>
      }
    >
      {certificates.length === 0 ? (
        <Empty title="No certificates">They appear here once the device has enrolled.</Empty>
      ) : (
        <Table
          label="Certificates"
          rows={certificates}
          rowKey={({ serial }) => serial}
          columns={[
            { header: 'Serial', cell: ({ serial }) => <CertificateLink serial={serial} /> },
            { header: 'Purpose', cell: ({ purpose }) => purpose },
            { header: 'Issued', cell: ({ issuedAt }) => <Time at={issuedAt} /> },
            { header: 'Expires', cell: ({ notAfter }) => <Time at={notAfter} /> },
          ]}
        />
      )}
    </Card>
  );
}

function Details(device: Device): ReactNode {
  const { layers, ...claims } = device.claims;
  return (
    <>
      <div className="columns">
        <Summary {...device} />
        <Card title="Claims" lead="From its latest evidence. They say nothing of what it has done since.">
          {Object.keys(claims).length > 0 ? (
            <Claims claims={claims} />
          ) : (
            <Empty title="No claims">They appear here once the device has attested.</Empty>
          )}
        </Card>
      </div>
      {Array.isArray(layers) && (
        <Card title="DICE chain" lead="Each layer measured the next, and certified its key.">
          <DiceChain rootId={device.diceRootId} layers={layers.filter(isRecord)} />
        </Card>
      )}
      {Object.keys(device.attributes).length > 0 && (
        <Card title="Attributes" lead="From an import, and not attested.">
          <Claims claims={device.attributes} />
        </Card>
      )}
      {device.format !== 'webauthn' && <Issued {...device} />}
    </>
  );
}

export function DevicePage({ id }: { id: string }): ReactNode {
  const load = useCall('getDevice', { id });
  const found = load.state === 'loaded' ? load.value : undefined;
  return (
    <Page
      title={found ? nameOf(found) : 'Device'}
      parent={{ href: '/devices', title: 'Devices' }}
      actions={found && <Actions {...found} />}
    >
      <Loaded load={load}>{(device) => <Details {...device} />}</Loaded>
    </Page>
  );
}
