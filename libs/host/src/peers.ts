import {
  ACCESS,
  accessTo,
  bootstrapOf,
  type Caller,
  isCredentialHolder,
  type ServiceName,
  type Workload,
} from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { type Address, type Config, type Transport, variableOf } from '@rootline/platform';
import type { RemoteService } from '@rootline/platform/grpc';
import type { Identities } from './identities.ts';

const ADDRESS_SETTINGS = {
  signing: 'signingAddresses',
  'transparency-log': 'transparencyLogAddresses',
  ca: 'caAddresses',
  enrollment: 'enrollmentAddresses',
} as const;

/** The services in other processes. */
export class Peers implements Disposable {
  readonly #config: Config;
  readonly #identities: Identities;
  readonly #Remote: typeof RemoteService;
  readonly #remotes = new Map<string, RemoteService>();

  private constructor(config: Config, identities: Identities, Remote: typeof RemoteService) {
    this.#config = config;
    this.#identities = identities;
    this.#Remote = Remote;
  }

  /** Refuses to go on unless it knows where every service is that `hosted` may call. */
  static async open(hosted: readonly Workload[], config: Config, identities: Identities): Promise<Peers> {
    const callers = hosted.flatMap((workload) => [workload, bootstrapOf(workload)]);
    for (const [provider, setting] of Object.entries(ADDRESS_SETTINGS)) {
      const admitted = ACCESS.filter((row) => row.provider === provider).flatMap((row) =>
        Object.values(row.callers).flat(),
      );
      const isNeeded =
        callers.some((caller) => admitted.includes(caller)) && !hosted.includes(provider as ServiceName);
      if (isNeeded && config[setting].length === 0) {
        throw new PkiError(
          'SETTING_INVALID',
          `This process needs to call ${provider}; set ${variableOf(setting)} to its gRPC address.`,
        );
      }
    }
    return new Peers(config, identities, (await import('@rootline/platform/grpc')).RemoteService);
  }

  addressesOf(service: ServiceName): readonly Address[] {
    return service === 'acme' ? [] : this.#config[ADDRESS_SETTINGS[service]];
  }

  transportFor(caller: Caller): Transport {
    return (method, request) => {
      const { provider } = accessTo(method.parent);
      const open = (): RemoteService =>
        new this.#Remote(provider, {
          addresses: this.addressesOf(provider),
          // Getting an identity must work while the other side has none either.
          expected: isCredentialHolder(caller) ? bootstrapOf(provider) : provider,
          identity: () => this.#identities.get(caller),
          postQuantum: this.#config.tlsPostQuantum,
        });
      return this.#remotes.getOrInsertComputed(`${caller} ${provider}`, open).call(method, request);
    };
  }

  [Symbol.dispose](): void {
    for (const remote of this.#remotes.values()) remote.close();
  }
}
