import type { HealthCheck } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import type { Load } from '../api/use-load.ts';
import { Badge, Status } from '../ui/Badge.tsx';
import { plural, sentence } from '../ui/format.ts';
import { Message } from '../ui/Message.tsx';
import { Card } from '../ui/Page.tsx';
import { Loaded, Notice } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';

interface HealthProps {
  load: Load<{ checks: HealthCheck[] }>;
}

const troublesIn = ({ load }: HealthProps): HealthCheck[] =>
  load.state === 'loaded' ? load.value.checks.filter(({ status }) => status !== 'ok') : [];

export function HealthBadge({ load }: HealthProps): ReactNode {
  if (load.state === 'failed') return <Badge tone="bad">Health unknown</Badge>;
  if (load.state === 'loading' || troublesIn({ load }).length > 0) return null;
  return <Badge tone="good">All {plural(load.value.checks.length, 'check')} pass</Badge>;
}

/** What needs doing comes before all else. */
export function Troubles({ load }: HealthProps): ReactNode {
  return troublesIn({ load }).map(({ name, status, detail, remedy }, position) => (
    <Notice key={position} tone={status === 'failed' ? 'bad' : 'warning'}>
      <p>
        <strong>
          <Text>{name}</Text>:
        </strong>{' '}
        <Message>{sentence(detail)}</Message>
      </p>
      {remedy && (
        <p>
          <Message>{sentence(remedy)}</Message>
        </p>
      )}
    </Notice>
  ));
}

export function Health({ load }: HealthProps): ReactNode {
  return (
    <Card title="Health">
      <Loaded load={load}>
        {({ checks }) => (
          <ul className="checks">
            {checks.map(({ name, status, detail }, position) => (
              <li key={position}>
                <Status>{status}</Status>
                <span>
                  <strong>
                    <Text>{name}</Text>
                  </strong>{' '}
                  <span className="muted">
                    <Message>{detail}</Message>
                  </span>
                </span>
              </li>
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}
