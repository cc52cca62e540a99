import type { RequestListener } from 'node:http';
import type { SecureContextOptions } from 'node:tls';
import { toHex } from '@rootline/codec';
import { type CaService, type Client, required } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import {
  type Config,
  createHttpHandler,
  healthRoutes,
  KEY_EXCHANGE,
  Listener,
  type Routes,
  type Telemetry,
  waitAtMost,
} from '@rootline/platform';
import { certifier } from './certify.ts';
import { Renewal } from './renewal.ts';
import type { Service } from './service.ts';

const READINESS_DEADLINE_MS = 5000;

export function publicUrlsOf(
  config: Config,
  { port = config.port, httpPort = config.httpPort }: { port?: number; httpPort?: number } = {},
): { publicUrl: string; publicHttpUrl: string } {
  const publicUrl = config.publicUrl ?? new URL(`https://localhost:${port}`).origin;
  return {
    publicUrl,
    publicHttpUrl:
      config.publicHttpUrl ?? new URL(`http://${new URL(publicUrl).hostname}:${httpPort}`).origin,
  };
}

/** A process's HTTPS and HTTP ports. The plain one answers for its health from the start. */
export class Web implements AsyncDisposable {
  readonly #config: Config;
  readonly #telemetry: Telemetry;
  readonly #health: Routes;
  #https: Listener | undefined;
  #http: Listener | undefined;
  #certify: ReturnType<typeof certifier> | undefined;
  #certificate: Renewal | undefined;
  #checkDependencies: (() => Promise<unknown>) | undefined;
  #checking: Promise<boolean> | undefined;

  private constructor(config: Config, telemetry: Telemetry) {
    this.#config = config;
    this.#telemetry = telemetry;
    this.#health = healthRoutes(telemetry.metrics, () => this.assertReady());
  }

  static async open(config: Config, telemetry: Telemetry, { asksForCertificate = false } = {}): Promise<Web> {
    const { host } = config;
    await using pending = new AsyncDisposableStack();
    const web = pending.use(new Web(config, telemetry));
    web.#https = await Listener.open(
      'https',
      { host, port: config.port, setting: 'port' },
      { asksForCertificate },
    );
    web.#http = await Listener.open('http', { host, port: config.httpPort, setting: 'httpPort' });
    web.#http.route(await createHttpHandler([web.#health], telemetry));
    pending.move();
    return web;
  }

  get urls(): { publicUrl: string; publicHttpUrl: string } {
    return publicUrlsOf(this.#config, this.ports);
  }

  get ports(): { port: number | undefined; httpPort: number | undefined } {
    return { port: this.#https?.port, httpPort: this.#http?.port };
  }

  async route(services: readonly Pick<Service, 'routes' | 'plainRoutes'>[]): Promise<void> {
    const plain = [this.#health, ...services.flatMap(({ plainRoutes }) => plainRoutes ?? [])];
    const secure = [...plain, ...services.flatMap(({ routes }) => routes ?? [])];
    const handlerOf = (routes: Routes[], publicUrl: string): Promise<RequestListener> =>
      createHttpHandler(routes, this.#telemetry, { publicUrl, trustedProxies: this.#config.trustedProxies });
    this.#http?.route(await handlerOf(plain, this.urls.publicHttpUrl));
    this.#https?.route(await handlerOf(secure, this.urls.publicUrl));
  }

  /** Resolves once HTTPS has a certificate, which is renewed from then on. */
  async keepCertified(
    ca: Client<typeof CaService>,
    onChange?: (options: SecureContextOptions) => void,
  ): Promise<void> {
    const https = this.#https;
    if (!https) return;
    // Kept, since a start that waits for the CA calls this method again and again.
    const certify = (this.#certify ??= certifier(async (request) => {
      const { certificate, chain } = required(
        (await ca.issueServerCertificate(request)).issued,
        'certificate',
      );
      return { chain: [certificate, ...chain] };
    }));
    let serial = '';
    const renew = async (): Promise<Date> => {
      const credential = await certify();
      const options = { ...credential.tlsOptions(), ...KEY_EXCHANGE[this.#config.tlsPostQuantum] };
      https.useCertificate(options);
      onChange?.(options);
      serial = toHex(credential.leaf.serial);
      return credential.leaf.notAfter;
    };
    this.#certificate = await Renewal.start({
      name: 'HTTPS certificate',
      logger: this.#telemetry.logger,
      renew,
      isRevoked: async () => (await ca.getCertificate({ serial })).revocation !== undefined,
    });
  }

  /** From now on the process is ready whenever `checkDependencies` resolves. */
  announceReady(checkDependencies: () => Promise<unknown>): void {
    this.#checkDependencies = checkDependencies;
    this.#telemetry.metrics.includeProcess();
  }

  async assertReady(): Promise<void> {
    if (!this.#checkDependencies) throw new PkiError('UNAVAILABLE', 'starting or stopping');
    this.#certificate?.assertCurrent();
    // Anyone may ask, so all share one check: a flood of probes must not queue up at the database.
    this.#checking ??= this.#checkInTime(this.#checkDependencies);
    if (!(await this.#checking)) throw new PkiError('UNAVAILABLE', 'the database does not answer');
  }

  /** Safe to repeat. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#checkDependencies = undefined;
    await Promise.all([
      this.#certificate?.[Symbol.asyncDispose](),
      this.#https?.close(),
      this.#http?.close(),
    ]);
  }

  /** A check that is overdue stays the shared one until it ends, and refuses at once meanwhile. */
  async #checkInTime(check: () => Promise<unknown>): Promise<boolean> {
    const passed = Promise.try(check)
      .then(() => true)
      .finally(() => (this.#checking = undefined));
    return (await waitAtMost(READINESS_DEADLINE_MS, passed)) ?? false;
  }
}
