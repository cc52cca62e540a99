import { KeyService } from '@rootline/contracts';
import type { Output } from '@rootline/contracts/api';
import { pageOf } from '@rootline/host/api';
import type { Authority } from '../authority.ts';
import type { Operations } from './operation.ts';

type State = Output<'listHeldKeys'>['items'][number]['state'];

export function custodyOperations({ context }: Authority): Operations<'listHeldKeys' | 'rotateMasterKey'> {
  return {
    async listHeldKeys({ input: { cursor, limit } }) {
      const { keys } = await context.client(KeyService).listKeys({ after: cursor, limit: limit + 1 });
      const found = keys.map(({ name, algorithm, state, halves }) => ({
        name,
        algorithm,
        state: state as State,
        halves: halves.map(({ algorithm, place }) => ({ algorithm, place })),
      }));
      return pageOf(found, limit, ({ name }) => name);
    },

    async rotateMasterKey({ principal: { actor } }) {
      const { generation, isChanged, file, oldKeyFile } = await context
        .client(KeyService)
        .rotateMasterKey({ actor });
      return { generation, isChanged, file, oldKeyFile: oldKeyFile || null };
    },
  };
}
