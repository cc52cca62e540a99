import { ChannelCredentials, Client } from '@grpc/grpc-js';
import { CaService } from '@rootline/contracts';
import { Health } from '@rootline/contracts/health';
import { describe, expect, it } from 'vitest';
import { adminOf, type Caller, callGrpc, newRequest, outcomeOf } from '../../support/api.ts';
import { admin, newTeam, rootline, RPC } from './site.ts';

describe('the gRPC port', () => {
  const internal = () => ({
    roots: rootline.read('identities/admin/ca.crt'),
    serverName: 'ca.rootline.internal',
  });
  const credential = () => ({
    clientCertificate: {
      certificate: rootline.read('identities/admin/tls.crt'),
      key: rootline.read('identities/admin/tls.key'),
    },
  });

  it('serves the same operations', async () => {
    const team = await newTeam('grpc');
    const call = (method: keyof typeof RPC, request: object) =>
      callGrpc(rootline, team, RPC[method], request);
    const request = { csr: (await newRequest(['grpc.team.test'])).csr, idempotencyKey: 'once' };
    const { summary, pem, proof } = (await call('issueCertificate', request)).certificate;
    const { serial } = summary;
    expect(await team.issueCertificate({ csr: request.csr }, request)).toMatchObject({
      certificate: pem,
      proof: { index: Number(proof.index) },
    });
    const renewed = (await call('renewCertificate', { serial, lifetime: '1h' })).certificate.summary;
    expect((await call('revokeCertificate', { serial, reason: 'superseded' })).revoked).toBe(1);
    expect((await call('getCertificate', { serial })).certificate.summary.status).toBe('revoked');
    expect((await call('searchCertificates', { expiresBefore: summary.notAfter })).items).toEqual([renewed]);
    expect(await outcomeOf(call('searchCertificates', { expiresAfter: { seconds: 2n ** 60n } }))).toBe(
      'REQUEST_INVALID',
    );
  });

  it('has only the public contract and health under the public name', async () => {
    const UNIMPLEMENTED = 12;
    const caller = { ...adminOf(rootline), ...credential() };
    expect(await outcomeOf(callGrpc(rootline, caller, CaService.method.listRoots, {}))).toBe(UNIMPLEMENTED);
    expect(await callGrpc(rootline, {}, Health.method.check, {})).toMatchObject({ status: 1 });
  });

  it('takes no large message from a stranger', async () => {
    const RESOURCE_EXHAUSTED = 8;
    const request = { csr: 'x'.repeat(256 * 1024) };
    expect(await outcomeOf(callGrpc(rootline, {}, RPC.issueCertificate, request))).toBe(RESOURCE_EXHAUSTED);
  });

  it.each([
    ['100 requests', 100, 0, 0],
    ['more requests', 101, 0, 8],
    ['a large request', 1, 2048, 8],
  ])("limits a stranger's reflection stream: %s", async (_, count, size, status) => {
    const client = new Client(
      `127.0.0.1:${rootline.endpoints.grpc.split(':').at(-1)}`,
      ChannelCredentials.createSsl(Buffer.from(rootline.read('root.pem'))),
      { 'grpc.enable_http_proxy': 0, 'grpc.ssl_target_name_override': 'localhost' },
    );
    const asIs = (bytes: Buffer) => bytes;
    const stream = client.makeBidiStreamRequest(
      '/grpc.reflection.v1.ServerReflection/ServerReflectionInfo',
      asIs,
      asIs,
    );
    // Field 7, list_services, with a length of two bytes.
    const request = Buffer.concat([Buffer.of(0x3a, 0x80, size / 128), Buffer.alloc(size, 'x')]);
    for (let sent = 0; sent < count; sent++) stream.write(request);
    stream.on('error', () => undefined).resume();
    const ended = await new Promise((resolve) => stream.on('status', resolve).end());
    client.close();
    expect(ended).toMatchObject({ code: status });
  });

  it('demands an internal credential under the internal name', async () => {
    const UNAVAILABLE = 14;
    const listRoots = (caller: Caller) =>
      outcomeOf(callGrpc(rootline, caller, CaService.method.listRoots, {}, internal()));
    const { csr, key } = await newRequest(['admin.rootline.test']);
    const { certificate, chain } = await admin.issueCertificate({ csr });
    expect(await listRoots(credential())).toBe('OK');
    expect(await listRoots(adminOf(rootline))).toBe(UNAVAILABLE);
    expect(await listRoots({ clientCertificate: { certificate: certificate + chain.join(''), key } })).toBe(
      UNAVAILABLE,
    );
    expect(
      await outcomeOf(
        callGrpc(rootline, { clientCertificate: { certificate, key } }, RPC.searchCertificates, {}),
      ),
    ).toBe('CREDENTIALS_MISSING');
  });
});
