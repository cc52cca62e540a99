import { bind, type Binding, SigningStatusService } from '@rootline/contracts';
import type { ServiceContext } from '@rootline/host';
import type { MasterKey } from '../master-key/master-key.ts';
import { listKeys } from './list.ts';

const MAX_KEYS = 10_000;

export function statusBinding({ outbox }: ServiceContext, masterKey: MasterKey): Binding {
  return bind(SigningStatusService, {
    async getSigningStatus() {
      const keys = await listKeys(masterKey, '', MAX_KEYS);
      const named = (wanted: string): string[] =>
        keys.filter(({ state }) => state === wanted).map(({ name }) => name);
      const { file, mode, flaw } = await masterKey.inspectFile();
      return {
        backlogs: await outbox.backlogs(),
        ...{ keys: keys.length, damagedKeys: named('damaged'), offlineKeys: named('offline') },
        ...{ masterKeyFile: file, masterKeyMode: mode, masterKeyFlaw: flaw },
      };
    },
  });
}
