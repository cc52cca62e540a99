import { create, type DescMethod, fromBinary, toBinary } from '@bufbuild/protobuf';
import { ChannelCredentials, Client, status } from '@grpc/grpc-js';
import { identityHost, IdentityService, methodPath, type Workload } from '@rootline/contracts';
import { certifyIdentity } from '@rootline/host';
import type { Deployment } from './deployment.ts';
import type { Replica } from './replica.ts';

/** What a caller shows in the handshake, as PEM. */
export interface Presented {
  key?: string;
  cert?: string;
}

export interface Outcome {
  status: string;
  /** Rootline's own code. A call that never reached a service has none. */
  code?: string;
  response?: any;
}

/** One call on a connection of its own, with plain grpc-js and no retry. */
export async function call(
  deployment: Deployment,
  replica: Replica,
  presented: Presented,
  method: DescMethod,
  request?: object,
) {
  using connection = connect(deployment, replica, presented);
  return await connection.call(method, request);
}

/** For many calls by one caller, since each handshake checks four ML-DSA signatures. */
export function connect(deployment: Deployment, { service, grpcPort }: Replica, { key, cert }: Presented) {
  const pem = (text?: string) => (text === undefined ? null : Buffer.from(text));
  const credentials = ChannelCredentials.createSsl(
    pem(deployment.read('identities/admin/ca.crt')),
    pem(key),
    pem(cert),
  );
  const client = new Client(`ipv4:127.0.0.1:${grpcPort}`, credentials, {
    'grpc.ssl_target_name_override': identityHost(service),
    'grpc.use_local_subchannel_pool': 1,
    'grpc.enable_http_proxy': 0,
  });
  const call = (method: DescMethod, request: object = {}) =>
    new Promise<Outcome>((resolve) =>
      client.makeUnaryRequest(
        `/${methodPath(method)}`,
        (message) => Buffer.from(toBinary(method.input, message)),
        (bytes) => fromBinary(method.output, bytes),
        create(method.input, request as any),
        { deadline: Date.now() + 60_000 },
        (error, response) =>
          resolve({
            status: status[error?.code ?? status.OK],
            code: error?.metadata.get('rootline-code')[0] as string,
            response,
          }),
      ),
    );
  return { call, [Symbol.dispose]: () => client.close() };
}

/** The long-lived credential that `rootline init` wrote. */
export function credentialOf(deployment: Deployment, holder: Workload | 'admin'): Presented {
  return {
    key: deployment.read(`identities/${holder}/tls.key`),
    cert: deployment.read(`identities/${holder}/tls.crt`),
  };
}

/** A short-lived identity, got as the workload itself gets it. */
export async function identityOf(
  deployment: Deployment,
  workload: Workload,
  bootstrap = credentialOf(deployment, workload),
): Promise<Presented> {
  const { credential } = await certifyIdentity(async (request) => {
    const [ca] = deployment.of('ca');
    const { response, status, code } = await call(
      deployment,
      ca,
      bootstrap,
      IdentityService.method.renewIdentity,
      request,
    );
    if (!response) throw new Error(`${workload} got no identity: ${code ?? status}`);
    return response;
  });
  return credential.tlsOptions();
}
