import type { Job } from '@rootline/host';
import type { Log } from '../log.ts';
import { Cosignatures } from './cosignatures.ts';
import { Gatherer } from './gatherer.ts';
import { configuredWitnesses } from './remote-witness.ts';

export interface Witnessing {
  readonly cosignatures: Cosignatures;
  /** None if no witness is configured. */
  readonly jobs: readonly Job[];
  close(): void;
}

export function openWitnessing(log: Log): Witnessing {
  const witnesses = configuredWitnesses(log.context.config);
  const ids = witnesses.map(({ id }) => id);
  const cosignatures = new Cosignatures(log.context.database, ids);
  const gatherer = new Gatherer(log, witnesses, cosignatures);
  const job = { name: 'gather cosignatures', intervalMs: 1000, run: () => gatherer.round() };
  return {
    cosignatures,
    jobs: witnesses.length > 0 ? [job] : [],
    close() {
      for (const witness of witnesses) witness.close();
    },
  };
}
