import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { Badge } from '../ui/Badge.tsx';
import { Card } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';
import { Time } from '../ui/Time.tsx';

const LIMIT = 100;

export function Failures(): ReactNode {
  return (
    <Card title="Failed challenges" lead={`The latest ${LIMIT}, with the reason that the client was given.`}>
      <Paged
        label="Failed challenges"
        fetchPage={(_, options) => call('listAcmeFailures', { limit: LIMIT }, options)}
        rowKey={(_, position) => position}
        empty={
          <Empty title="No challenge has failed lately">
            Look here when a client cannot get its certificate.
          </Empty>
        }
        columns={[
          {
            header: 'Identifier',
            kind: 'wide',
            cell: ({ identifier, accountId }) => (
              <>
                <Text>{identifier.value}</Text>
                <small>
                  account <Text mono>{accountId}</Text>
                </small>
              </>
            ),
          },
          {
            header: 'Challenge',
            cell: ({ challengeType }) => <span className="nowrap">{challengeType}</span>,
          },
          { header: 'When', cell: ({ time }) => <Time at={time} /> },
          {
            header: 'Reason',
            kind: 'wide',
            cell: ({ problemType, code, detail }) => (
              <>
                <Badge tone="bad">{problemType.split(':').at(-1)}</Badge> <Text>{detail}</Text>
                <small>
                  <Text mono>{code}</Text>
                </small>
              </>
            ),
          },
        ]}
      />
    </Card>
  );
}
