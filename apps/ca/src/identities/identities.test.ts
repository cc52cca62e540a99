import { randomUUID } from 'node:crypto';
import { toHex } from '@rootline/codec';
import {
  AcmeBackendService,
  bind,
  CALLERS,
  CaService,
  IdentityService,
  LogService,
} from '@rootline/contracts';
import { KeyServiceStandIn, startTestService } from '@rootline/host/testing';
import { generateKey } from '@rootline/hybrid';
import { createClient, Dispatcher, identifyPeer } from '@rootline/platform';
import { startTestDatabase } from '@rootline/store/testing';
import { createRequest, parseCertificate } from '@rootline/x509';
import { afterAll, describe, expect, it, vi } from 'vitest';
import { ca } from '../index.ts';

const postgres = await startTestDatabase();
afterAll(() => postgres[Symbol.asyncDispose]());

const appendCertificate = vi.fn(async () => ({ proof: {} }));
const log = bind(LogService, {
  listTrees: async () => ({}),
  registerIssuer: async () => ({}),
  appendCertificate,
});
const running = await startTestService(ca, {
  database: postgres.database,
  peers: [new KeyServiceStandIn().binding, log],
});
const installer = running.clientFor('installer', IdentityService);

const dispatcher = new Dispatcher(running.context);
for (const binding of running.service.bindings!) dispatcher.serve(binding);
const callingWith = (context: any, contract: any): any =>
  createClient(contract, (method, request) => dispatcher.dispatch(method, request, context));

async function newRequest(names: any[] = []) {
  const csr = await createRequest({ signer: await generateKey('ecdsa-p256'), names });
  return { idempotencyKey: randomUUID(), csr };
}

function identify({ chain }: { chain: Uint8Array[] }) {
  const [leaf, issuing, root] = chain.map((der) => parseCertificate(der));
  return { leaf: leaf!, root: root!, ...identifyPeer([leaf!, issuing!], root!, new Date()) };
}

async function credentialFor(holder: string) {
  const { serial } = identify(await installer.issueCredential({ ...(await newRequest()), holder }));
  return { caller: holder, credential: serial };
}

describe('an identity', () => {
  it('names the holder of the credential for a day, whatever the request asks for, and is not logged', async () => {
    appendCertificate.mockClear();
    const request = await newRequest([{ type: 'uri', value: 'spiffe://rootline.internal/ca' }]);
    const { caller, leaf } = identify(
      await running.clientFor('acme/bootstrap', IdentityService).renewIdentity(request),
    );
    expect(caller).toBe('acme');
    expect(leaf.names.map(({ value }) => value)).toEqual([
      'spiffe://rootline.internal/acme',
      'acme.rootline.internal',
    ]);
    expect(leaf.notAfter.getTime() - leaf.notBefore.getTime()).toBe(86_400_000 + 60_000);
    expect(appendCertificate).not.toHaveBeenCalled();
  });

  it('has no public name, even for the CA', async () => {
    const identities = running.clientFor('ca/bootstrap', IdentityService);
    const { leaf } = identify(await identities.renewIdentity(await newRequest()));
    expect(leaf.names.map(({ value }) => value)).toEqual([
      'spiffe://rootline.internal/ca',
      'ca.rootline.internal',
    ]);
  });

  it.each(CALLERS.filter((caller) => !caller.endsWith('/bootstrap')))(
    'is not given to %s',
    async (caller) => {
      await expect(running.clientFor(caller, IdentityService).renewIdentity({})).rejects.toMatchObject({
        code: 'CALLER_FORBIDDEN',
      });
    },
  );

  it('needs proof of possession', async () => {
    const request = await newRequest();
    request.csr[request.csr.length - 1]! ^= 1;
    await expect(
      running.clientFor('acme/bootstrap', IdentityService).renewIdentity(request),
    ).rejects.toMatchObject({
      code: 'CSR_SIGNATURE_INVALID',
    });
  });
});

describe('a credential', () => {
  it.each(CALLERS.filter((caller) => caller !== 'installer'))(
    'is not issued or revoked by %s',
    async (caller) => {
      const { issueCredential, revokeCredentials } = running.clientFor(caller, IdentityService);
      for (const call of [issueCredential, revokeCredentials]) {
        await expect(call({ holder: 'admin' })).rejects.toMatchObject({ code: 'CALLER_FORBIDDEN' });
      }
    },
  );

  it.each(['installer', 'ca'])('is not issued to %s', async (holder) => {
    await expect(credentialFor(holder)).rejects.toMatchObject({ code: 'REQUEST_INVALID' });
  });

  it.each([
    ['acme/bootstrap', IdentityService, 'renewIdentity'],
    ['admin', CaService, 'listRoots'],
  ])(
    "of %s stops working when revoked, unlike its successor and another's",
    async (holder, contract, method) => {
      const use = async (context: object) => callingWith(context, contract)[method](await newRequest());
      const [old, other] = [await credentialFor(holder), await credentialFor('signing/bootstrap')];
      await use(old);
      await installer.revokeCredentials({ holder });

      await expect(use(old)).rejects.toMatchObject({ code: 'CREDENTIAL_REVOKED' });
      await expect(use({ ...other, caller: holder })).rejects.toMatchObject({ code: 'CREDENTIAL_REVOKED' });
      await use(await credentialFor(holder));
      expect(
        await installer.checkCredential({ holder: other.caller, serial: other.credential }),
      ).toMatchObject({
        honoured: true,
      });
    },
  );

  it('is not revived by repeating its request', async () => {
    const request = { ...(await newRequest()), holder: 'gateway/bootstrap' };
    const { serial } = identify(await installer.issueCredential(request));
    await installer.revokeCredentials(request);
    expect(identify(await installer.issueCredential(request)).serial).toBe(serial);
    expect((await installer.checkCredential({ holder: request.holder, serial })).honoured).toBe(false);
  });
});

describe('the internal hierarchy', () => {
  const client = running.clientFor('admin', CaService);

  it.each(['internal', 'identity', 'credential'])('is not the profile %s', async (profile) => {
    const order = { account: { id: 'a' }, profile };
    await expect(running.clientFor('acme', AcmeBackendService).checkOrder({ order })).rejects.toMatchObject({
      code: 'PROFILE_UNKNOWN',
    });
    await expect(client.issueCertificate({ profile })).rejects.toMatchObject({ code: 'PROFILE_UNKNOWN' });
  });

  it('has no certificate to fetch', async () => {
    const { credential } = await credentialFor('admin');
    await expect(client.getCertificate({ serial: credential })).rejects.toMatchObject({
      code: 'CERTIFICATE_NOT_FOUND',
    });
  });

  it("does not vouch for a public certificate with a service's name", async () => {
    const names = [{ type: 'dns', value: 'signing.rootline.internal' }];
    const { issued } = await client.issueCertificate({ ...(await newRequest(names)), names });
    const { root } = identify(await installer.issueCredential({ ...(await newRequest()), holder: 'admin' }));
    const chain = [issued!.certificate, ...issued!.chain].map((der) => parseCertificate(der));
    expect(() => identifyPeer(chain, root, new Date())).toThrow(
      expect.objectContaining({ code: 'ISSUER_NAME_MISMATCH' }),
    );
    const { roots } = await running.clientFor('admin', CaService).listRoots({});
    expect(roots.map(({ certificate }) => toHex(certificate))).not.toContain(toHex(root.der));
  });
});
