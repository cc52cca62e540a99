import { X509Certificate } from 'node:crypto';
import {
  ACCESS,
  bootstrapOf,
  type CertifiedCaller,
  CERTIFIED_CALLERS,
  CaService,
  IdentityService,
  identityUri,
  KeyService,
  methodPath,
  SERVICE_NAMES,
  type ServiceName,
  WORKLOADS,
} from '@rootline/contracts';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { until } from '../support/wait.ts';
import { Deployment } from './deployment.ts';
import { call, connect, credentialOf, identityOf, type Presented } from './grpc.ts';
import { Load, patientClient } from './load.ts';
import { expectSoundLogs } from './logs.ts';
import { createKeyAndCsr, createOutsideCa } from './outside-ca.ts';
import type { Replica } from './replica.ts';

let deployment: Deployment;
beforeAll(async () => void (deployment = await Deployment.install()));
beforeEach(() => deployment.start());
afterAll(() => deployment?.[Symbol.asyncDispose]());

const METHODS = ACCESS.flatMap(({ contract, provider, callers }) =>
  contract.methods.map((method) => ({ method, provider, admitted: callers[method.localName]! })),
);

const callOn = (
  service: ServiceName,
  ...rest: Parameters<typeof call> extends [any, any, ...infer Rest] ? Rest : never
) => call(deployment, deployment.of(service).at(-1)!, ...rest);

async function presentedBy(caller: CertifiedCaller) {
  const workload = WORKLOADS.find((name) => name === caller);
  if (workload) return identityOf(deployment, workload);
  return credentialOf(deployment, WORKLOADS.find((name) => bootstrapOf(name) === caller) ?? 'admin');
}

describe('over gRPC', () => {
  it.for(CERTIFIED_CALLERS)('%s can call what the table grants it, and nothing else', async (caller) => {
    const presented = await presentedBy(caller);
    using opened = new DisposableStack();
    const connections = new Map(
      SERVICE_NAMES.map((name) => [
        name,
        opened.use(connect(deployment, deployment.of(name).at(-1)!, presented)),
      ]),
    );
    for (const { method, provider, admitted } of METHODS) {
      const { status, code } = await connections.get(provider)!.call(method);
      if (admitted.includes(caller)) {
        // The request is empty, so the handler may well refuse it.
        const refusals = ['Authenticate', 'CheckDeviceCertificate'].includes(method.name)
          ? ['UNAUTHENTICATED']
          : ['INVALID_ARGUMENT', 'NOT_FOUND'];
        expect(['OK', ...refusals], `${methodPath(method)}: ${code}`).toContain(status);
      } else if (admitted.includes('public')) {
        // The public API is not served on this side of the port at all.
        expect(status, methodPath(method)).toBe('UNIMPLEMENTED');
      } else {
        expect([status, code], methodPath(method)).toEqual(['PERMISSION_DENIED', 'CALLER_FORBIDDEN']);
      }
    }
  });

  async function fromAcme() {
    const { key, csr } = await createKeyAndCsr(deployment.home, 'localhost');
    return { key, cert: (await (await patientClient(deployment)).issue(['localhost'], csr)).pem };
  }
  async function fromForeignCa() {
    const ca = await createOutsideCa(deployment.home);
    const { key, cert } = await ca.issue(`URI:${identityUri('ca')}`);
    return { key, cert: cert + ca.root.cert };
  }

  it.for<[string, () => Promise<Presented>]>([
    ['no certificate', async () => ({})],
    ['a public certificate from ACME', fromAcme],
    ["a foreign CA's certificate in the name of ca", fromForeignCa],
  ])('a caller with %s reaches no method', async ([, present]) => {
    const presented = await present();
    for (const { method, provider } of METHODS) {
      expect(await callOn(provider, presented, method), methodPath(method)).toEqual({
        status: 'UNAVAILABLE',
      });
    }
  });

  it("only ca can use the CA's keys, and only transparency-log the log's", async () => {
    const keys = await deployment.postgres.query('SELECT name FROM signing.keys');
    expect(new Set(keys.map(({ name }) => name.split('/')[0]))).toEqual(new Set(['ca', 'transparency-log']));
    for (const caller of ['ca', 'transparency-log', 'ca/bootstrap', 'acme'] as const) {
      const presented = await presentedBy(caller);
      for (const { name } of keys) {
        const request = { keyName: name, message: Buffer.from('a message') };
        const { status } = await callOn('signing', presented, KeyService.method.sign, request);
        const mayUse = name.startsWith(caller === 'ca/bootstrap' ? 'ca/internal-issuing' : `${caller}/`);
        expect(status, `${caller} with ${name}`).toBe(mayUse ? 'OK' : 'PERMISSION_DENIED');
      }
    }
  });

  it('`rootline init --revoke` ends the old credentials on every replica, and no others', async () => {
    const old = { acme: credentialOf(deployment, 'acme'), admin: credentialOf(deployment, 'admin') };
    expect((await deployment.rootline(['init', '--revoke', 'acme', 'admin'])).code).toBe(0);

    const { listRoots } = CaService.method;
    for (const ca of deployment.of('ca')) {
      expect((await call(deployment, ca, old.acme, IdentityService.method.renewIdentity)).code).toBe(
        'CREDENTIAL_REVOKED',
      );
      expect((await call(deployment, ca, old.admin, listRoots)).code).toBe('CREDENTIAL_REVOKED');
      expect((await call(deployment, ca, credentialOf(deployment, 'admin'), listRoots)).status).toBe('OK');
    }
    for (const workload of ['acme', 'gateway'] as const) {
      const { cert } = await identityOf(deployment, workload);
      expect(new X509Certificate(cert!).subjectAltName).toContain(identityUri(workload));
    }
  });
});

describe('identities that last for seconds', () => {
  beforeAll(async () => {
    await deployment.stop(SERVICE_NAMES);
    deployment.env.ROOTLINE_IDENTITY_LIFETIME = '10s';
  });

  const installedBy = ({ logLines, service }: Replica) =>
    logLines.filter(({ msg }) => msg === `identity of ${service} installed`);
  const starts = () => deployment.replicas.map(({ runs }) => runs.length);
  const untilAllHaveExpired = () =>
    until('every identity has expired', () =>
      deployment.replicas
        .flatMap(installedBy)
        .every(({ notAfter }) => Date.parse(notAfter) + 1000 < Date.now()),
    );
  async function expectIssuance() {
    const { order } = await (await patientClient(deployment)).issue();
    expect(order.status).toBe('valid');
  }

  it('are renewed under load without a restart, and are of no use once expired', async ({ annotate }) => {
    const before = starts();
    const early = await until('we have an identity', () => identityOf(deployment, 'acme'));
    await using load = await Load.start(deployment);
    await until('each was renewed three times', () =>
      deployment.replicas.every((one) => installedBy(one).length > 3),
    );
    await load.untilMore();
    await load.finish();
    await annotate(`issuance stood still for at most ${load.longestGapMs} ms`);
    expect(starts()).toEqual(before);

    await until(
      'ours has expired',
      () => new X509Certificate(early.cert!).validToDate.getTime() + 1000 < Date.now(),
    );
    expect(await callOn('ca', early, CaService.method.getCertificate)).toEqual({ status: 'UNAVAILABLE' });
  });

  it('recover after signing and ca were down past their expiry', async ({ annotate }) => {
    await deployment.stop(['signing', 'ca'], 'SIGKILL');
    await untilAllHaveExpired();
    const survivors = [...deployment.of('acme'), ...deployment.of('transparency-log')];
    const before = survivors.map(({ runs }) => runs.length);
    for (const replica of survivors)
      expect([await replica.status('/healthz'), await replica.status('/readyz')]).toEqual([200, 503]);

    const startedAt = Date.now();
    await deployment.start();
    await expectIssuance();
    await annotate(`issued ${Date.now() - startedAt} ms after they were started`);
    expect(survivors.map(({ runs }) => runs.length)).toEqual(before);
  });

  it.for(['SIGSTOP', 'SIGKILL'] as const)(
    'recover after every service was down past their expiry, by %s',
    async (signal, { annotate }) => {
      for (const replica of deployment.replicas) replica.signal(signal);
      await untilAllHaveExpired();
      const startedAt = Date.now();
      await deployment.start();
      await expectIssuance();
      await annotate(`issued after ${Date.now() - startedAt} ms`);
    },
  );

  it('leave a trace in every log line, and no secret in any', () => expectSoundLogs(deployment));
});
