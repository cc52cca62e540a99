import type { CheckedChain } from '@rootline/acme-client';
import type { Certificate } from '@rootline/x509';
import type { Site } from './site.ts';

export interface Obtained extends CheckedChain {
  /** To keep beside the chain, as `key.pem`. */
  readonly key?: string;
  /** Runs once both are kept. */
  readonly tidy?: () => Promise<void>;
}

/** How a device proves itself. Opening one changes nothing, and asks no server. */
export interface Way extends Partial<AsyncDisposable> {
  readonly name: 'tpm' | 'dice' | 'token';
  /** What an operator registers the device by. */
  id(): Promise<string | undefined>;
  /** Whether the kept certificate is for today's key, and nothing else that was asked for is missing. */
  holds(site: Site, leaf: Certificate): Promise<boolean>;
  /** After a rejection the kept certificate and its key are as they were. */
  obtain(site: Site, leaf: Certificate | undefined): Promise<Obtained>;
}
