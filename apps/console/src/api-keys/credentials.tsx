// What the tables of API keys, external account keys and tickets have in common.
import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { Action } from '../ui/Action.tsx';
import { Status } from '../ui/Badge.tsx';
import type { Column } from '../ui/Table.tsx';
import { Text } from '../ui/Text.tsx';
import { Time } from '../ui/Time.tsx';

const NOUNS = {
  revokeApiKey: ['API key', 'key'],
  revokeExternalKey: ['external account key', 'key'],
  revokeTicket: ['ticket', 'ticket'],
} as const;

interface RevokeProps {
  operation: keyof typeof NOUNS;
  id: string;
  subject: string;
  /** What revoking it does. */
  children: ReactNode;
}

export function RevokeCredential({ operation, id, subject, children }: RevokeProps): ReactNode {
  const [noun, shortNoun] = NOUNS[operation];
  return (
    <Action
      operation={operation}
      label="Revoke"
      subject={subject}
      title={`Revoke this ${noun}?`}
      submitLabel="Revoke"
      isDangerous
      onSubmit={async () => {
        await call(operation, { id });
        return `The ${shortNoun} was revoked.`;
      }}
    >
      <p>{children}</p>
    </Action>
  );
}

export const LIFE_COLUMNS: Column<Record<'status' | 'createdAt' | 'createdBy' | 'expiresAt', string>>[] = [
  { header: 'Status', cell: ({ status }) => <Status>{status}</Status> },
  {
    header: 'Created',
    cell: ({ createdAt, createdBy }) => (
      <>
        <Time at={createdAt} />
        <small>
          <Text>{createdBy}</Text>
        </small>
      </>
    ),
  },
  { header: 'Expires', cell: ({ expiresAt }) => <Time at={expiresAt} /> },
];
