import { bind, type Binding, LogStatusService } from '@rootline/contracts';
import { messageOf } from '@rootline/errors';
import { verifyCheckpoint } from '@rootline/tlog';
import type { Log } from './log.ts';
import type { Series } from './tree/series.ts';

async function statusOf(series: Series): Promise<{ name: string; timestamp?: bigint; flaw?: string }> {
  await series.reload();
  const { name, keys, storage } = series.active.tree;
  const { checkpoint } = await storage.head();
  try {
    return { name, timestamp: BigInt(verifyCheckpoint(checkpoint, keys).timestamp) };
  } catch (error) {
    return { name, flaw: messageOf(error) };
  }
}

export function statusBinding({ context, forest }: Log): Binding {
  return bind(LogStatusService, {
    getLogStatus: async () => ({
      trees: await Promise.all(Object.values(forest).map(statusOf)),
      backlogs: await context.outbox.backlogs(),
    }),
  });
}
