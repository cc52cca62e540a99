import { LogService } from '@rootline/contracts';
import type { Authority } from '../authority.ts';
import type { Operations } from './operation.ts';

export function logOperations({ context }: Authority): Operations<'freezeTree'> {
  return {
    async freezeTree({ principal: { actor }, name }) {
      const { successor, size } = await context.client(LogService).freezeTree({ name, actor });
      return { name, size: Number(size), successor };
    },
  };
}
