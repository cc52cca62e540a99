import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { formatAlgorithm } from '../ui/algorithms.ts';
import { Status } from '../ui/Badge.tsx';
import { Card } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';
import { TextList } from '../ui/TextList.tsx';

export function HeldKeys(): ReactNode {
  return (
    <Card
      title="Key custody"
      lead="Every key of the signing service: in its encrypted store, an HSM or an oracle."
    >
      <Paged
        label="Held keys"
        fetchPage={(page, options) => call('listHeldKeys', page, options)}
        rowKey={({ name }) => name}
        empty={<Empty title="No more keys">Go back to the previous page.</Empty>}
        columns={[
          { header: 'Key', cell: ({ name }) => <Text mono>{name}</Text> },
          { header: 'Algorithm', cell: ({ algorithm }) => formatAlgorithm(algorithm) },
          { header: 'State', cell: ({ state }) => <Status>{state}</Status> },
          {
            header: 'Place',
            cell: ({ halves }) => (
              <TextList
                items={halves.map(({ algorithm, place }) =>
                  halves.length > 1 ? `${place} (${formatAlgorithm(algorithm)})` : place,
                )}
              />
            ),
          },
        ]}
      />
    </Card>
  );
}
