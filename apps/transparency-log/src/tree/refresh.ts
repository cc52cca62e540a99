import { codeOf } from '@rootline/errors';
import type { Job } from '@rootline/host';
import type { Series } from './series.ts';

const MAX_CHECKPOINT_AGE_MS = 10 * 60_000;

/** An idle tree goes on signing, so that an auditor can tell it from a stale copy. */
export function refreshJob(series: Series): Job {
  return {
    name: `refresh the ${series.kind} checkpoint`,
    intervalMs: 60_000,
    async run() {
      await series.reload();
      const { tree, sequencer } = series.active;
      if (Date.now() - (await tree.storage.head()).timestamp < MAX_CHECKPOINT_AGE_MS) return;
      await sequencer.refresh().catch((error: unknown) => {
        if (codeOf(error) !== 'LOG_NOT_WRITER') throw error;
      });
    },
  };
}
