import 'reflect-metadata';
import * as x509 from '@peculiar/x509';
import { generateKey } from '@rootline/hybrid';
import { createRequest } from '@rootline/x509';
import { describe, expect, it } from 'vitest';
import { expectProblem } from '../../../support/acme-checks.ts';
import { makeCsr } from '../../../support/csr.ts';
import { client, newAccount } from './site.ts';

const NAMES = ['a.localhost'];
const P256 = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const rsa = (modulusLength: number) => ({
  name: 'RSASSA-PKCS1-v1_5',
  hash: 'SHA-256',
  modulusLength,
  publicExponent: Uint8Array.of(1, 0, 1),
});

describe('keys', () => {
  it.each(['ES256', 'ES384', 'ES512', 'RS256', 'EdDSA', 'ML-DSA-44', 'ML-DSA-65', 'ML-DSA-87'])(
    'issues to an %s account',
    async (alg) => {
      const { leaf } = await (await newAccount(alg)).issue(NAMES);
      expect(leaf.subjectAltName).toBe('DNS:a.localhost');
    },
  );

  it.each([
    P256,
    { name: 'ECDSA', namedCurve: 'P-384', hash: 'SHA-384' },
    { name: 'ECDSA', namedCurve: 'P-521', hash: 'SHA-512' },
    rsa(2048),
    ...['Ed25519', 'ML-DSA-44', 'ML-DSA-65', 'ML-DSA-87'].map((name) => ({ name })),
  ])('certifies a $name $namedCurve key', async (algorithm) => {
    const csr = await makeCsr(NAMES, { algorithm });
    const { leaf } = await client.issue(NAMES, csr);
    expect(leaf.publicKey.export({ type: 'spki', format: 'der' })).toEqual(
      Buffer.from(new x509.Pkcs10CertificateRequest(csr).publicKey.rawData),
    );
  });

  it.each(['mldsa44-ecdsa-p256', 'mldsa65-ecdsa-p256', 'mldsa65-ecdsa-p384', 'mldsa87-ecdsa-p384'] as const)(
    'certifies a composite %s key',
    async (algorithm) => {
      const signer = await generateKey(algorithm);
      const { leaf } = await client.issue(
        NAMES,
        await createRequest({ signer, names: [{ type: 'dns', value: NAMES[0]! }] }),
      );
      expect(leaf.raw.includes(Buffer.from(signer.publicKey.spki))).toBe(true);
    },
  );
});

describe('finalizing', () => {
  it.each<[string, RegExp, () => Promise<Uint8Array>]>([
    ['another name', /not ordered/, () => makeCsr([...NAMES, 'b.localhost'])],
    ['no name', /lacks/, () => makeCsr([])],
    ['a weak key', /1024 bits/, () => makeCsr(NAMES, { algorithm: rsa(1024) })],
    [
      'the CA flag',
      /CA certificate/,
      () => makeCsr(NAMES, { extensions: [new x509.BasicConstraintsExtension(true)] }),
    ],
    ["the account's key", /account's key/, () => client.csr([], `CN=${NAMES[0]}`)],
    ["another account's key", /account's key/, async () => (await newAccount()).csr([], `CN=${NAMES[0]}`)],
  ])('refuses a CSR with %s, and leaves the order ready', async (_, detail, make) => {
    const order = await client.readyOrder(NAMES);
    const answer = await client.finalize(order, await make());
    expectProblem(answer, '400 badCSR CSR_REFUSED');
    expect(answer.body.detail).toMatch(detail);
    expect((await client.post(order.url)).body.status).toBe('ready');
  });

  it('copies no extension and no subject attribute', async () => {
    const extensions = [
      new x509.BasicConstraintsExtension(false),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.cRLSign),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.codeSigning]),
      new x509.Extension('1.3.6.1.4.1.32473.1', true, Uint8Array.of(5, 0)),
    ];
    const contentOf = async (csr: Uint8Array) => {
      const leaf = new x509.X509Certificate((await client.issue(NAMES, csr)).leaf.raw);
      const valueOf = (oid: string) => Buffer.from(leaf.getExtension(oid)!.value);
      return [
        leaf.subject,
        leaf.extensions.map(({ type }) => type),
        valueOf('2.5.29.15'),
        valueOf('2.5.29.37'),
      ];
    };
    expect(await contentOf(await makeCsr(NAMES, { subject: 'O=Bank', extensions }))).toEqual(
      await contentOf(await makeCsr(NAMES)),
    );
  });
});
