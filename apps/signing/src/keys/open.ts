import { bind, type Binding, KeyService } from '@rootline/contracts';
import type { ServiceContext } from '@rootline/host';
import { openCustody } from '../custody/open.ts';
import { MasterKey } from '../master-key/master-key.ts';
import { keyHandlers } from './handlers.ts';
import { KeyStore } from './key-store.ts';
import { secretDeriver } from './secrets.ts';
import { statusBinding } from './status.ts';

export interface Keys {
  readonly store: KeyStore;
  readonly binding: Binding;
  readonly status: Binding;
  /** Ends the connections to HSMs and oracles. */
  readonly close: () => Promise<void>;
}

export async function openKeys(context: ServiceContext): Promise<Keys> {
  const masterKey = await MasterKey.unlock(context);
  const deriveSecret = secretDeriver(masterKey);
  const custody = await openCustody(context, deriveSecret);
  const store = new KeyStore(context, masterKey, custody);
  return {
    store,
    binding: bind(KeyService, keyHandlers(store, masterKey, deriveSecret)),
    status: statusBinding(context, masterKey),
    close: () => custody.close(),
  };
}
