import { create, fromBinary, toBinary, type DescMethod } from '@bufbuild/protobuf';
import { ChannelCredentials, Client, Metadata } from '@grpc/grpc-js';
import { type ClientOptions, RootlineClient } from '@rootline/client';
import { toPem } from '@rootline/codec';
import type { KeyAlgorithm, PrivateKey } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { createRequest } from '@rootline/x509';
import type { Rootline } from './rootline.ts';

export type Caller = Pick<ClientOptions, 'apiKey' | 'token' | 'clientCertificate'>;

export const adminOf = (rootline: Rootline) => ({ apiKey: rootline.read('admin.key').trim() });

export function clientOf(rootline: Rootline, caller: Caller) {
  const options = {
    url: rootline.endpoints.ca,
    enrollmentUrl: rootline.endpoints.enrollment,
    roots: rootline.read('root.pem'),
    retries: 0,
  };
  return new RootlineClient({ ...options, ...caller });
}

/** A CSR and its key, as PEM. */
export async function newRequest(names: string[], key: KeyAlgorithm | PrivateKey = 'ecdsa-p256') {
  const signer = typeof key === 'string' ? await generateKey(key) : key;
  const der = await createRequest({ signer, names: names.map((value) => ({ type: 'dns', value })) });
  return { csr: toPem('CERTIFICATE REQUEST', der), key: toPem('PRIVATE KEY', signer.exportPkcs8()), signer };
}

/** The code of a refusal, or `OK`. */
export const outcomeOf = (call: Promise<unknown>): Promise<string> =>
  call.then(
    () => 'OK',
    (error) => error.code,
  );

/** One call on a connection of its own. It rejects with Rootline's code, or else gRPC's status. */
export async function callGrpc(
  rootline: Rootline,
  { apiKey, token, clientCertificate }: Caller,
  method: DescMethod,
  request: object,
  { roots = rootline.read('root.pem'), serverName = 'localhost' } = {},
): Promise<any> {
  const [key, chain] = [clientCertificate?.key, clientCertificate?.certificate].map((pem) =>
    pem ? Buffer.from(pem) : null,
  );
  const client = new Client(
    `127.0.0.1:${rootline.endpoints[method.parent.name === 'SigningService' ? 'signingGrpc' : 'grpc'].split(':').at(-1)}`,
    ChannelCredentials.createSsl(Buffer.from(roots), key, chain),
    { 'grpc.enable_http_proxy': 0, 'grpc.ssl_target_name_override': serverName },
  );
  const metadata = new Metadata();
  const bearer = apiKey ?? (await token?.());
  if (bearer) metadata.set('authorization', `Bearer ${bearer}`);
  return new Promise((resolve, reject) =>
    client.makeUnaryRequest(
      `/${method.parent.typeName}/${method.name}`,
      (fields: any) => Buffer.from(toBinary(method.input, create(method.input, fields))),
      (bytes) => fromBinary(method.output, bytes),
      request,
      metadata,
      (error, answer) =>
        error
          ? reject(Object.assign(error, { code: error.metadata.get('rootline-code')[0] ?? error.code }))
          : resolve(answer),
    ),
  ).finally(() => client.close());
}
