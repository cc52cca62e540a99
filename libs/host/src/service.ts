import type { DescService } from '@bufbuild/protobuf';
import type { Binding, Client, ServiceName } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import type { Outbox, Subscription } from '@rootline/events';
import type { Config, Routes, Telemetry } from '@rootline/platform';
import type { Database } from '@rootline/store';
import type { Job } from './jobs.ts';

/** All that a service knows of the world. Nothing in it says where the other services run. */
export interface ServiceContext extends Telemetry {
  readonly config: Config;
  /** Without a trailing slash. */
  readonly publicUrl: string;
  /** Likewise, for what is served over plain HTTP. */
  readonly publicHttpUrl: string;
  /** No two running processes share it. A process that has the id of an earlier one replaces it. */
  readonly instanceId: string;
  /** False once the installation exists: missing keys, trees or issuers are then lost, not new. */
  readonly mayInitialize: boolean;
  /** A service touches only its own schema. */
  readonly database: Database;
  readonly outbox: Outbox;
  /** Its calls carry this service's identity. */
  client<Contract extends DescService>(contract: Contract): Client<Contract>;
  /** Its calls carry this service's bootstrap credential, and so work before it has an identity. */
  bootstrapClient<Contract extends DescService>(contract: Contract): Client<Contract>;
}

/** A backup that may lack what the installation did after `takenAt`. */
export interface Restore {
  readonly takenAt: Date;
  readonly actor: string;
}

export interface Service {
  readonly bindings?: readonly Binding[];
  /** Served over HTTPS. */
  readonly routes?: Routes;
  /** Served over HTTP as well: what a client needs before it trusts anything. */
  readonly plainRoutes?: Routes;
  readonly subscriptions?: readonly Subscription[];
  readonly jobs?: readonly Job[];
  /**
   * Called once on the restored data, before the next service starts and before any request. It keeps the
   * service from contradicting what it may have done since, and resolves with what the operator must know.
   */
  afterRestore?(restore: Restore): Promise<string[]>;
  /** Called when no more requests arrive. The services that this one calls still run. */
  stop?(): Promise<void>;
}

export interface ServiceDefinition {
  readonly name: ServiceName;
  /** The directory of its SQL migrations. */
  readonly migrations: URL;
  /** Nullable columns, as `table.column`, that no backup needs. */
  readonly transient?: readonly string[];
  /** May be called again after it rejects, so it leaves nothing running when it does. */
  start(context: ServiceContext): Promise<Service>;
}

export function schemaOf(service: ServiceName): string {
  return service.replaceAll('-', '_');
}

/** Guards the creation of what an installation has exactly once. */
export function assertMayInitialize({ mayInitialize }: ServiceContext, missing: string): void {
  if (mayInitialize) return;
  throw new PkiError(
    'NOT_INITIALIZED',
    `The database lacks this installation's ${missing}, and Rootline never starts over on existing data; ` +
      'connect or restore the right database or, for a new CA, use an empty data directory.',
  );
}
