import type { SigningKey } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { CertificateLink } from '../certificates/links.tsx';
import { Action } from '../ui/Action.tsx';
import { formatAlgorithm } from '../ui/algorithms.ts';
import { DownloadButton } from '../ui/DownloadButton.tsx';
import { SelectField, TextField } from '../ui/fields.tsx';
import { Card } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';

type Algorithm = SigningKey['algorithm'];

/** Filled in by the build, from the contracts. */
declare const SIGNING_ALGORITHM_NAMES: readonly Algorithm[];
const ALGORITHMS = SIGNING_ALGORITHM_NAMES.map((name) => [name, formatAlgorithm(name)] as const);

function Create({ account }: { account: string }): ReactNode {
  return (
    <Action
      operation="createSigningKey"
      label="Create a key"
      title="Create a signing key"
      submitLabel="Create"
      onSubmit={async (form) => {
        const algorithm = form.text('algorithm') as Algorithm;
        const { name } = await call('createSigningKey', { account, name: form.text('name'), algorithm });
        return `The key ${name} is ready.`;
      }}
    >
      <TextField label="Name" name="name" required hint="Such as releases." />
      <SelectField label="Algorithm" name="algorithm" choices={ALGORITHMS} />
    </Action>
  );
}

function Rotate({ account, name, algorithm }: SigningKey): ReactNode {
  return (
    <Action
      operation="rotateSigningKey"
      label="Rotate"
      subject={name}
      title={`Rotate ${name}?`}
      submitLabel="Rotate"
      onSubmit={async (form) => {
        const { version } = await call('rotateSigningKey', {
          account,
          key: name,
          algorithm: form.text('algorithm') as Algorithm,
        });
        return `Version ${version} of ${name} now signs.`;
      }}
    >
      <p>A new version signs from now on. Earlier signatures still verify.</p>
      <SelectField label="Algorithm" name="algorithm" choices={ALGORITHMS} defaultValue={algorithm} />
    </Action>
  );
}

export function Keys({ account }: { account: string }): ReactNode {
  return (
    <Card title="Keys" actions={<Create account={account} />}>
      <Paged
        label="Signing keys"
        fetchPage={(_, options) => call('listSigningKeys', { account }, options)}
        rowKey={({ name }) => name}
        empty={<Empty title="No keys">An administrator or a member creates the first.</Empty>}
        columns={[
          {
            header: 'Key',
            cell: ({ name, purpose }) => (
              <>
                {name}
                {purpose === 'oracle' && <small>oracle</small>}
              </>
            ),
          },
          { header: 'Version', cell: ({ version }) => version },
          { header: 'Algorithm', cell: ({ algorithm }) => formatAlgorithm(algorithm) },
          {
            header: 'Certificate',
            kind: 'wide',
            cell: ({ serial }) => (serial ? <CertificateLink serial={serial} /> : <Text>{null}</Text>),
          },
          {
            header: 'Actions',
            kind: 'actions',
            cell: (key) => (
              <>
                <DownloadButton
                  label="Public key"
                  file={`${account}-${key.name}-${key.version}.pem`}
                  content={key.publicKey}
                />
                <Rotate {...key} />
              </>
            ),
          },
        ]}
      />
    </Card>
  );
}
