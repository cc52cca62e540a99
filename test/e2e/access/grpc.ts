import { globSync } from 'node:fs';
import { join } from 'node:path';
import { type DescMethod, fromBinary, toBinary, create } from '@bufbuild/protobuf';
import { ChannelCredentials, Client, Metadata, status } from '@grpc/grpc-js';
import {
  accessTo,
  assertMayCall,
  bootstrapOf,
  CREDENTIAL_HOLDERS,
  identityHost,
  IdentityService,
  isPublic,
  methodPath,
  type ServiceName,
  WORKLOADS,
} from '@rootline/contracts';
import { certifyIdentity } from '@rootline/host';
import { expect } from 'vitest';
import { CHECKOUT } from '../../support/child.ts';
import type { Rootline } from '../../support/rootline.ts';
import { type Door, STRANGER } from './door.ts';
import { type ApiKeys, isLetIn } from './http.ts';

const modules = await Promise.all(
  globSync(join(CHECKOUT, 'libs/contracts/src/generated/**/*_pb.ts')).map((file) => import(file)),
);

/** Of every .proto file, whether or not the access table knows it. */
export const METHODS = new Map<string, DescMethod>(
  modules
    .flatMap((module) => Object.values<any>(module))
    .flatMap((value) => (value?.kind === 'service' ? value.methods : []))
    .map((method) => [methodPath(method), method]),
);

/** Its library brings these, and we have no .proto for them. */
const REFLECTION = ['v1', 'v1alpha'].map(
  (version) => `grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`,
);

export interface Presented {
  key?: string;
  cert?: string;
}

/** Each call ends at its first answer, so a stream is called like any other method. */
export function connect(port: number | string, name: string, roots: string, { key, cert }: Presented = {}) {
  const [ca, ...own] = [roots, key, cert].map((pem) => (pem === undefined ? null : Buffer.from(pem)));
  const client = new Client(`127.0.0.1:${port}`, ChannelCredentials.createSsl(ca, ...own), {
    'grpc.ssl_target_name_override': name,
    'grpc.use_local_subchannel_pool': 1,
    'grpc.enable_http_proxy': 0,
  });
  const asIs = (bytes: Buffer) => bytes;

  /** `code` is Rootline's, or else gRPC's status. */
  const call = (path: string, { request = new Uint8Array() as Uint8Array, apiKey = '' } = {}) =>
    new Promise<{ status: string; code: string; answer?: Buffer }>((resolve) => {
      const metadata = new Metadata();
      if (apiKey) metadata.set('authorization', `Bearer ${apiKey}`);
      const stream = client.makeServerStreamRequest(`/${path}`, asIs, asIs, Buffer.from(request), metadata);
      stream.once('data', (answer) => {
        resolve({ status: 'OK', code: 'OK', answer });
        stream.cancel();
      });
      stream.on('error', (error: any) =>
        resolve({
          status: status[error.code]!,
          code: error.metadata.get('rootline-code')[0] ?? status[error.code],
        }),
      );
    });
  return { call, [Symbol.dispose]: () => client.close() };
}

export async function grpcDoors(
  rootline: Rootline,
  keys: ApiKeys,
  opened: AsyncDisposableStack,
): Promise<{ publicGrpc: Door; internalGrpc: Door }> {
  const ready = rootline.child.logLines.filter(({ msg }) => msg === 'ready');
  const providerOf = (path: string) =>
    path.startsWith('grpc.') ? 'ca' : accessTo(METHODS.get(path)!.parent).provider;
  const connections = new Map<string, ReturnType<typeof connect>>();
  const presented: Record<string, Presented> = { [STRANGER]: {} };

  /** Without a holder it uses the public name. */
  function reach(provider: ServiceName, holder?: string) {
    const [service, port] = rootline.isCluster
      ? [provider, ready.find(({ process }) => process === provider).grpcPort]
      : (['ca', rootline.env.ROOTLINE_GRPC_PORT] as const);
    return connections.getOrInsertComputed(`${service} ${holder}`, () =>
      opened.use(
        holder === undefined
          ? connect(port, 'localhost', rootline.read('root.pem'))
          : connect(port, identityHost(service), rootline.read('identities/admin/ca.crt'), presented[holder]),
      ),
    );
  }

  for (const holder of CREDENTIAL_HOLDERS) {
    const read = (name: string) => rootline.read(`identities/${holder.split('/')[0]}/${name}`);
    presented[holder] = { key: read('tls.key'), cert: read('tls.crt') };
  }
  for (const workload of WORKLOADS) {
    const method = IdentityService.method.renewIdentity;
    const { credential } = await certifyIdentity(async (fields) => {
      const request = toBinary(method.input, create(method.input, fields));
      const { answer } = await reach('ca', bootstrapOf(workload)).call(methodPath(method), { request });
      return fromBinary(method.output, answer!);
    });
    presented[workload] = credential.tlsOptions();
  }

  const ours = [...METHODS].filter(([path]) => !/^(grpc|rootline\.dice)\./.test(path));
  const pathsOf = (isOpen: boolean) =>
    ours.filter(([, { parent }]) => isPublic(parent) === isOpen).map(([path]) => path);
  return {
    publicGrpc: {
      served: [...pathsOf(true), ...METHODS.keys().filter((path) => path.startsWith('grpc.')), ...REFLECTION],
      callers: Object.keys(keys),
      async admits(caller, path, who) {
        const apiKey = keys[caller];
        const underInternalName = await reach(providerOf(path), 'admin').call(path, { apiKey });
        expect(underInternalName.code).toBe(who === 'anyone' ? 'OK' : 'UNIMPLEMENTED');
        return isLetIn(caller, (await reach(providerOf(path)).call(path, { apiKey })).code);
      },
    },
    internalGrpc: {
      served: pathsOf(false),
      callers: [...Object.keys(presented), 'installer'],
      async admits(caller, path) {
        // It has no certificate, since it only ever calls within its process.
        if (caller === 'installer')
          return Promise.try(assertMayCall, caller, METHODS.get(path)!).then(
            () => true,
            () => false,
          );
        const { status, code } = await reach(providerOf(path), caller).call(path);
        if (caller === STRANGER) {
          const underPublicName = await reach(providerOf(path)).call(path, { apiKey: keys.admin });
          // The process of a service that has no public contract has no public name.
          expect(['UNIMPLEMENTED', 'UNAVAILABLE']).toContain(underPublicName.code);
          return code !== 'UNAVAILABLE';
        }
        if (code === 'CALLER_FORBIDDEN') return false;
        // The request is empty, so the handler may well refuse it.
        const refusals = /Authenticate$|CheckDeviceCertificate$/.test(path)
          ? ['UNAUTHENTICATED']
          : ['INVALID_ARGUMENT', 'NOT_FOUND'];
        expect(['OK', ...refusals], `${caller}: ${code}`).toContain(status);
        return true;
      },
    },
  };
}
