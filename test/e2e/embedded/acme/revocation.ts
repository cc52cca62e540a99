import 'reflect-metadata';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import * as x509 from '@peculiar/x509';
import { describe, expect, it } from 'vitest';
import { expectProblem, statusesOf } from '../../../support/acme-checks.ts';
import { type AcmeClient, identifierOf } from '../../../support/acme-client.ts';
import { handshake } from '../../../support/tls.ts';
import { admin, client, newAccount, newKey, newName, rootline, site } from './site.ts';

const KEY_COMPROMISE = 1;
const NOT_OWNER = '403 unauthorized NOT_OWNER';

async function issue(names = [newName()], alg?: string) {
  const holder = await newKey(alg);
  return { names, holder, ...(await client.issue(names, await holder.csr(names))) };
}

async function authorizedFor(names: string[]) {
  const other = await newAccount();
  return { other, order: await other.readyOrder(names) };
}

/** With the serial, issuer and key identifier of `leaf`, and the forger's own key and name. */
async function forge(leaf: X509Certificate, { privateKey, publicKey }: AcmeClient, name: string) {
  const real = new x509.X509Certificate(leaf.raw);
  const forged = await x509.X509CertificateGenerator.create({
    serialNumber: real.serialNumber,
    issuer: real.issuerName,
    publicKey,
    signingKey: privateKey,
    signingAlgorithm: { name: 'ECDSA', hash: 'SHA-256' },
    extensions: [
      real.getExtension(x509.AuthorityKeyIdentifierExtension)!,
      new x509.SubjectAlternativeNameExtension([identifierOf(name)]),
    ],
  });
  return new X509Certificate(Buffer.from(forged.rawData));
}

describe('revocation', () => {
  it.each([undefined, 0, 1, 3, 4, 5])('by the account, for reason %s, shows in the CRL', async (reason) => {
    const { leaf, order } = await issue();
    await client.post(order.authorizations[0], { status: 'deactivated' });
    expect(await site.statusInCrl(leaf)).toBe('good');
    expect(await client.revoke(leaf, reason)).toMatchObject({ status: 200, body: '' });
    expect(await site.statusInCrl(leaf)).toBe(reason ?? 0);
    expectProblem(await client.revoke(leaf, reason), '400 alreadyRevoked ALREADY_REVOKED');
  });

  it.each(['RS256', 'ES256', 'ES384', 'EdDSA', 'ML-DSA-44', 'ML-DSA-65', 'ML-DSA-87'])(
    "by the certificate's %s key blocks a compromised key",
    async (alg) => {
      const { leaf, holder, names } = await issue(undefined, alg);
      expect((await holder.revoke(leaf, KEY_COMPROMISE)).status).toBe(200);
      expect(await site.statusInCrl(leaf)).toBe(KEY_COMPROMISE);
      expectProblem(await holder.revoke(leaf, KEY_COMPROMISE), '400 alreadyRevoked ALREADY_REVOKED');

      const order = await client.order(names);
      expectProblem(await client.finalize(order, await holder.csr(names)), '400 badCSR KEY_COMPROMISED');
      expect((await client.finalize(order, await (await newKey()).csr(names))).body.status).toBe('valid');
    },
  );

  it('of a compromised key shuts out an account that has since taken that key', async () => {
    const { leaf, holder, names } = await issue();
    await holder.revoke(leaf, KEY_COMPROMISE);
    await holder.newAccount();
    expectProblem(await holder.newOrder(names), '403 unauthorized ACCOUNT_KEY_COMPROMISED');
  });

  it('by another account needs valid authorizations for every name, and is never for keyCompromise', async () => {
    const { leaf, names } = await issue([newName(), newName()]);
    const { other, order } = await authorizedFor([names[0]!]);
    await other.order(names);
    expectProblem(await other.revoke(leaf), NOT_OWNER);
    await other.readyOrder([names[1]!]);
    await other.post(order.authorizations[0], { status: 'deactivated' });
    expectProblem(await other.revoke(leaf), NOT_OWNER);

    await other.readyOrder(names);
    expectProblem(await other.revoke(leaf, KEY_COMPROMISE), '400 badRevocationReason REASON_FORBIDDEN');
    expect(await site.statusInCrl(leaf)).toBe('good');
    expect((await other.revoke(leaf, 5)).status).toBe(200);
    expect(await site.statusInCrl(leaf)).toBe(5);
  });

  it('of a wildcard needs an authorization for the wildcard', async () => {
    const name = newName();
    const proveWildcard = async (by: AcmeClient) =>
      site.prove(by, (await by.order([`*.${name}`])).authorizations[0], 'dns-01');
    await proveWildcard(client);
    const [{ leaf }, { other }] = [await issue([`*.${name}`]), await authorizedFor([name])];
    expectProblem(await other.revoke(leaf), NOT_OWNER);
    await proveWildcard(other);
    expect((await other.revoke(leaf)).status).toBe(200);
  });

  it('is refused to strangers, also with a forged certificate that copies the serial', async () => {
    const { leaf } = await issue();
    const [name, key] = [newName(), await newKey()];
    const { other } = await authorizedFor([name]);
    expectProblem(await other.revoke(leaf), NOT_OWNER);
    expectProblem(await key.revoke(leaf), NOT_OWNER);

    const forged = await forge(leaf, key, name);
    expect(forged.serialNumber).toBe(leaf.serialNumber);
    for (const forger of [key, other, client])
      expectProblem(await forger.revoke(forged), '404 malformed CERTIFICATE_NOT_FOUND');
    expect(await site.statusInCrl(leaf)).toBe('good');
  });

  it('is refused for reasons that are unknown, or not for subscribers to give', async () => {
    const { leaf, holder } = await issue();
    for (const reason of [2, 6, 7, 8, 9, 10, 11, -1, 1.5]) {
      for (const by of [client, holder])
        expectProblem(await by.revoke(leaf, reason), '400 badRevocationReason REASON_FORBIDDEN');
    }
    expectProblem(await client.revoke(leaf, 'superseded'), '400 malformed REQUEST_INVALID');
    expect(await site.statusInCrl(leaf)).toBe('good');
  });

  it('is refused for what is no leaf', async () => {
    const { leaf, issuers, pem } = await issue();
    for (const raw of [Buffer.alloc(0), Buffer.from(pem), leaf.raw.subarray(0, -1)])
      expectProblem(await client.revoke({ raw }), '400 malformed REQUEST_INVALID');
    expectProblem(await client.revoke(issuers[0]!), NOT_OWNER);
  });

  it('happens once for concurrent requests', async () => {
    const { leaf } = await issue();
    const answers = await Promise.all([3, 4, 5, 0].map((reason) => client.revoke(leaf, reason)));
    expect(statusesOf(answers)).toEqual([200, 400, 400, 400]);
    expect(await site.statusInCrl(leaf)).toBe(
      [3, 4, 5, 0][answers.findIndex(({ status }) => status === 200)],
    );
  });

  it('of a certificate from the API needs its key', async () => {
    const [name, holder] = [newName(), await newKey()];
    const issued = await admin.issueCertificate({ csr: (await holder.csr([name])).toString('base64') });
    const leaf = new X509Certificate(issued.certificate);
    expectProblem(await (await authorizedFor([name])).other.revoke(leaf), NOT_OWNER);
    expect(await site.statusInCrl(leaf)).toBe('good');
    expect((await holder.revoke(leaf, 4)).status).toBe(200);
    expect(await site.statusInCrl(leaf)).toBe(4);
  });

  it("of the server's own certificate is refused to an account that has proved all of its names", async () => {
    const { answers, port } = rootline.challenges;
    // One of the names is ::1.
    await using ipv6 = createServer(({ url }, response) =>
      response.end(answers.get(url!.split('/').at(-1)!)),
    );
    await once(ipv6.listen(port, '::1'), 'listening');
    const { certificate } = await handshake(rootline);
    const { names } = await admin.getCertificate(certificate.serialNumber);

    const answer = await (await authorizedFor(names.map(({ value }) => value))).other.revoke(certificate);
    expectProblem(answer, NOT_OWNER);
    expect(answer.body.detail).toContain('ACME did not issue');
    expect((await admin.getCertificate(certificate.serialNumber)).status).toBe('valid');
  });

  it("for keyCompromise reaches another owner's certificate only by the key itself", async () => {
    const [{ leaf, holder, names }, other] = [await issue(), await newAccount()];
    const { leaf: copy } = await other.issue(names, await holder.csr(names));
    expectProblem(await other.revoke(copy, KEY_COMPROMISE), '400 badRevocationReason KEY_SHARED');
    expect((await other.revoke(copy, 4)).status).toBe(200);
    expectProblem(await other.revoke(copy, KEY_COMPROMISE), '400 badRevocationReason KEY_SHARED');
    expect(await site.statusInCrl(leaf)).toBe('good');

    expect((await holder.revoke(copy, KEY_COMPROMISE)).status).toBe(200);
    expect([await site.statusInCrl(leaf), await site.statusInCrl(copy)]).toEqual([
      KEY_COMPROMISE,
      KEY_COMPROMISE,
    ]);
  });
});
