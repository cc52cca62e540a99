import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { toHex } from '@rootline/codec';
import { AcmeBackendService, bind, CaService, LogService, required } from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { KeyServiceStandIn, startTestService, type TestServiceOptions } from '@rootline/host/testing';
import { generateKey } from '@rootline/hybrid';
import { createHttpHandler } from '@rootline/platform';
import { startTestDatabase } from '@rootline/store/testing';
import { loggedTbs } from '@rootline/tlog';
import { assertIssuedBy, type Certificate, type GeneralName, parseCertificate } from '@rootline/x509';
import { afterAll, afterEach, onTestFinished, vi } from 'vitest';
import { acmeHandlers } from '../src/acme/handlers.ts';
import { type Authority, openAuthority } from '../src/authority.ts';
import { caHandlers } from '../src/certificates/handlers.ts';
import { issueLeaf } from '../src/certificates/leaves.ts';
import { findCertificate } from '../src/certificates/stored.ts';
import { issuerRoutes } from '../src/issuers/routes.ts';
import type { Subject } from '../src/profiles/template.ts';
import type { Reason } from '../src/revocation/reasons.ts';
import { revokeCertificate } from '../src/revocation/revoke.ts';
import { revocationRoutes } from '../src/revocation/routes.ts';

export const actor = 'tester';
export const up = () => undefined;
export const down = () => {
  throw new PkiError('UNAVAILABLE', 'down');
};
export const dns = (value: string): GeneralName => ({ type: 'dns', value });

type Order = Partial<Subject> & { profile?: string; owner?: string; idempotencyKey?: string };
export type Replica = Awaited<ReturnType<Installation['start']>>;

/** A real database, with stand-ins for signing and for the log. Each `start` is another replica. */
export class Installation {
  signing = new KeyServiceStandIn();
  /** In hexadecimal, in the order of their entries. */
  logged: string[] = [];
  readonly precertificates: Uint8Array[] = [];
  onLogCall: () => void = up;
  readonly database: TestServiceOptions['database'];
  readonly #registered = new Map<string, Certificate>();

  readonly #log = bind(LogService, {
    listTrees: down,
    appendPrecertificate: async ({ precertificate }) => {
      this.onLogCall();
      this.precertificates.push(precertificate);
      return { sct: sha256(loggedTbs(precertificate)) };
    },
    submitChain: down,
    appendEvent: down,
    freezeTree: down,
    registerIssuer: async ({ chain }) => {
      this.onLogCall();
      for (const der of chain) this.#registered.set(toHex(sha256(der)), parseCertificate(der));
      return {};
    },
    appendCertificate: async ({ certificate, issuerFingerprint }) => {
      this.onLogCall();
      assertIssuedBy(
        parseCertificate(certificate),
        required(this.#registered.get(toHex(issuerFingerprint)), 'issuer'),
      );
      if (!this.logged.includes(toHex(certificate))) this.logged.push(toHex(certificate));
      return { proof: { index: BigInt(this.logged.indexOf(toHex(certificate))) } };
    },
  });

  private constructor(database: TestServiceOptions['database']) {
    this.database = database;
  }

  /** Lasts until the end of the test file. */
  static async create() {
    const postgres = await startTestDatabase({ fsync: 'off' });
    afterAll(() => postgres[Symbol.asyncDispose]());
    const installation = new Installation(postgres.database);
    afterEach(() => {
      vi.useRealTimers();
      vi.restoreAllMocks();
      installation.onEveryCall(up);
      Object.assign(installation.signing, { faultyKeys: undefined, beforeSigning: async () => undefined });
    });
    return installation;
  }

  async reset() {
    await this.database.query('DROP SCHEMA IF EXISTS ca CASCADE');
    this.signing = new KeyServiceStandIn();
    this.logged = [];
    this.onLogCall = up;
  }

  onEveryCall(hook: () => void) {
    this.signing.onCall = this.onLogCall = hook;
  }

  /** Runs `action` in the middle of the next signature. */
  whileSigning(action: () => Promise<unknown>) {
    this.signing.beforeSigning = () => {
      this.signing.beforeSigning = async () => undefined;
      return action();
    };
  }

  /** Fails the first call of one attempt, the second of the next, and so on, until an attempt gets through. */
  async despiteFailures<Result>(attempt: () => Promise<Result>, afterFailure: () => Promise<unknown>) {
    for (let failing = 0; ; failing++) {
      let calls = 0;
      this.onEveryCall(() => (calls++ === failing ? down() : up()));
      const [outcome] = await Promise.allSettled([attempt()]);
      this.onEveryCall(up);
      if (outcome.status === 'fulfilled') return { result: outcome.value, failures: failing };
      if (outcome.reason.code !== 'UNAVAILABLE') throw outcome.reason;
      await afterFailure();
    }
  }

  async eventCount(topic = 'rootline.certificates') {
    return (await this.database.query('SELECT FROM ca.outbox WHERE topic = $1', [topic])).length;
  }

  async start(options: Partial<TestServiceOptions> = {}) {
    let authority!: Authority;
    const { context, clientFor, logLines } = await startTestService(
      {
        name: 'ca',
        migrations: new URL('../prisma/migrations/', import.meta.url),
        async start(given) {
          authority = await openAuthority(given);
          return {
            bindings: [
              bind(CaService, caHandlers(authority)),
              bind(AcmeBackendService, acmeHandlers(authority)),
            ],
          };
        },
      },
      { database: this.database, peers: [this.signing.binding, this.#log], ...options },
    );
    return {
      ...authority,
      logLines,
      acme: clientFor('acme', AcmeBackendService),
      acmeAsServer: clientFor('acme', CaService),
      admin: clientFor('admin', CaService),
      gateway: clientFor('gateway', CaService),
      signingService: clientFor('signing', CaService),

      async issue({ profile = '', owner = 'team', idempotencyKey = randomUUID(), ...subject }: Order = {}) {
        const publicKey = subject.publicKey ?? (await generateKey('ecdsa-p256')).publicKey;
        const issued = await issueLeaf(authority, {
          requester: 'test',
          idempotencyKey,
          owner,
          profile: await authority.profiles.named(profile),
          subject: { names: [dns('app.example.test')], ...subject, publicKey },
        });
        const intermediates = issued.chain.map((der) => parseCertificate(der));
        return { serial: issued.serial, certificate: parseCertificate(issued.certificate), intermediates };
      },

      async revoke({ certificate }: { certificate: Certificate }, reason: Reason = 'superseded') {
        const record = await findCertificate(authority, toHex(certificate.serial));
        return revokeCertificate(authority, record, { reason, actor });
      },

      async reasonOf({ certificate }: { certificate: Certificate }) {
        return (await findCertificate(authority, toHex(certificate.serial))).revocationReason;
      },

      /** The plain routes on loopback, until the end of the test. Only the path of a URL counts. */
      async serve() {
        const routes = [issuerRoutes(authority.issuers), revocationRoutes(authority)];
        const server = createServer(await createHttpHandler(routes, context)).listen(0, '127.0.0.1');
        await once(server, 'listening');
        onTestFinished(() => server.close().closeAllConnections());
        const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
        return (url: string, init?: RequestInit) => fetch(origin + url.replace(/^http:\/\/[^/]+/, ''), init);
      },
    };
  }
}
