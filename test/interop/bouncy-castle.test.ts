import { X509Certificate } from 'node:crypto';
import type { RootlineClient } from '@rootline/client';
import { readDer, toPem, writeElement } from '@rootline/codec';
import { KEY_ALGORITHMS, type KeyAlgorithm } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import {
  buildUnsignedCertificate,
  createRequest,
  encodeName,
  keyIdentifier,
  parseCertificate,
  randomSerial,
  signCertificate,
} from '@rootline/x509';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { AcmeClient } from '../support/acme-client.ts';
import { cliIn } from '../support/cli.ts';
import { Rootline } from '../support/rootline.ts';
import { BouncyCastle } from './drivers/bouncy-castle.ts';
import { adminClient, askOcsp, fetchCrl, FORMS, issue } from './drivers/subscriber.ts';

let bouncyCastle: BouncyCastle;
let rootline: Rootline;
let admin: RootlineClient;
beforeAll(async () => {
  bouncyCastle = await BouncyCastle.start();
  rootline = await Rootline.start();
  admin = adminClient(rootline);
});
afterAll(() => Promise.all([bouncyCastle?.stop(), rootline?.[Symbol.asyncDispose]()]));

const BOTH = { primary: true, alternative: true };
/** Counted from the end of a signed object, this lies inside its ML-DSA alternative signature. */
const IN_ALT_SIGNATURE = -1000;

/** A root and a leaf under it, both with keys of `algorithm`. */
async function makeChain(algorithm: KeyAlgorithm, altAlgorithm?: KeyAlgorithm) {
  const signer = await generateKey(algorithm);
  const altSigner = altAlgorithm && (await generateKey(altAlgorithm));
  const name = encodeName({ commonName: 'Root' });
  const shared = {
    issuer: { name, keyId: keyIdentifier(signer.publicKey.spki), algorithm, altAlgorithm },
    notBefore: new Date('2026-01-01T00:00:00Z'),
    notAfter: new Date('2051-01-01T00:00:00Z'),
  };
  const root = buildUnsignedCertificate({
    ...shared,
    serial: randomSerial(),
    subject: name,
    spki: signer.publicKey.spki,
    altSpki: altSigner?.publicKey.spki,
    names: [],
    keyUsage: ['keyCertSign'],
    extendedKeyUsage: [],
    ca: {},
  });
  const leaf = buildUnsignedCertificate({
    ...shared,
    serial: randomSerial(),
    subject: encodeName({ commonName: 'Leaf' }),
    spki: (await generateKey(algorithm)).publicKey.spki,
    names: [{ type: 'dns', value: 'app.example.test' }],
    keyUsage: ['digitalSignature'],
    extendedKeyUsage: ['serverAuth'],
  });
  return {
    signer,
    root: await signCertificate(root, { signer, altSigner }),
    leaf: await signCertificate(leaf, { signer, altSigner }),
  };
}

function flipBit(bytes: Uint8Array, position: number) {
  const copy = Uint8Array.from(bytes);
  copy[position < 0 ? copy.length + position : position]! ^= 1;
  return copy;
}

describe('Bouncy Castle', () => {
  it('verifies both signatures of a leaf from ACME, its issuing CA and root', async () => {
    const { leaf, issuers } = await (await AcmeClient.register(rootline)).issue();
    const issuing = issuers[0]!.raw;
    const root = new X509Certificate(rootline.read('root.pem')).raw;

    expect(await bouncyCastle.certificate(leaf.raw, issuing)).toEqual(BOTH);
    expect(await bouncyCastle.certificate(issuing, root)).toEqual(BOTH);
    expect(await bouncyCastle.certificate(root, root)).toEqual(BOTH);
  });

  it('refuses a certificate whose alternative signature alone is spoiled', async () => {
    const { root, leaf, signer } = await makeChain('ecdsa-p256', 'ml-dsa-65');
    // The alternative signature ends the signed part. ECDSA signs that again, as someone who broke it could.
    const [tbs, algorithm] = readDer(leaf).children;
    const spoiledTbs = flipBit(tbs!.raw, IN_ALT_SIGNATURE);
    const signature = writeElement(0x03, Uint8Array.of(0), await signer.sign(spoiledTbs));
    const spoiled = writeElement(0x30, spoiledTbs, algorithm!.raw, signature);

    expect(await bouncyCastle.certificate(leaf, root)).toEqual(BOTH);
    expect(await bouncyCastle.certificate(spoiled, root)).toEqual({ primary: true, alternative: false });
  });

  it('verifies pure and composite ML-DSA certificates, unless either end of the signature is spoiled', async () => {
    const algorithms = KEY_ALGORITHMS.filter((name) => /^ml-?dsa/.test(name));
    expect(algorithms).toHaveLength(7);
    for (const algorithm of algorithms) {
      const { root, leaf } = await makeChain(algorithm);
      const signatureLength = readDer(leaf).children[2]!.raw.length;
      const verdicts = [];
      for (const certificate of [root, leaf, flipBit(leaf, 10 - signatureLength), flipBit(leaf, -1)])
        verdicts.push((await bouncyCastle.certificate(certificate, root)).primary);
      expect(verdicts, algorithm).toEqual([true, true, false, false]);
    }
  });

  it('refuses the CRL of a hybrid issuer once its alternative signature is spoiled', async () => {
    const { leaf, issuers } = await issue(admin, 'hybrid');
    const spoiled = flipBit(await fetchCrl(leaf), IN_ALT_SIGNATURE);
    expect(await bouncyCastle.crl(spoiled, issuers[0]!.raw)).toMatchObject({ alternative: false });
  });
});

describe.each(FORMS)('Bouncy Castle, under the %s hierarchy,', (form) => {
  const alternative = form === 'hybrid' ? true : null;
  const signed = { primary: true, alternative };

  it('validates the path and every signature on it', async () => {
    const issued = await issue(admin, form);
    const [leaf, issuing, root] = [issued.leaf.raw, issued.issuers[0]!.raw, issued.root.raw];

    expect(await bouncyCastle.path(root, leaf, issuing)).toBe('valid');
    expect(await bouncyCastle.certificate(leaf, issuing)).toEqual(signed);
    expect(await bouncyCastle.certificate(issuing, root)).toEqual(signed);
    expect(await bouncyCastle.certificate(root, root)).toEqual(signed);

    expect(await bouncyCastle.path(root, flipBit(leaf, -1), issuing)).toMatch(/certificate signature/);
    expect(await bouncyCastle.path(root, leaf, flipBit(issuing, -1))).toMatch(
      /Trust anchor|TrustAnchor|signature/,
    );
  });

  it('follows the CRLs before and after a revocation', async () => {
    const { serial, leaf, issuers, root } = await issue(admin, form);
    const issuing = issuers[0]!;
    const rootCrl = await fetchCrl(issuing);
    const pathWith = (crl: Uint8Array) => bouncyCastle.path(root.raw, leaf.raw, issuing.raw, rootCrl, crl);
    expect(await bouncyCastle.crl(rootCrl, root.raw)).toEqual(signed);

    const before = await fetchCrl(leaf);
    expect(await bouncyCastle.crl(before, issuing.raw)).toEqual(signed);
    expect(await pathWith(before)).toBe('valid');
    expect(await bouncyCastle.crl(flipBit(before, -1), issuing.raw)).toEqual({ primary: false, alternative });
    expect(await pathWith(flipBit(before, -1))).toMatch(/Cannot verify CRL/);

    await admin.revokeCertificate(serial, { reason: 'superseded' });
    const after = await fetchCrl(leaf);
    expect(await bouncyCastle.crl(after, issuing.raw)).toEqual(signed);
    expect(await pathWith(after)).toMatch(/revocation after .* reason: superseded/);
  });

  it('verifies OCSP answers to its own requests', async () => {
    const { serial, leaf, issuers } = await issue(admin, form);
    const issuing = issuers[0]!.raw;
    async function statusOf(asked: Uint8Array) {
      const request = await bouncyCastle.ocspRequest(issuing, asked);
      const answer = await askOcsp(leaf, request);
      const { status, ...checks } = await bouncyCastle.ocspAnswer(answer, request, issuing);
      expect(checks).toEqual({ signature: true, responder: true, id: true, nonce: true });
      expect(await bouncyCastle.ocspAnswer(flipBit(answer, -1), request, issuing)).toMatchObject({
        signature: false,
      });
      return status;
    }

    expect(await statusOf(Buffer.from(serial, 'hex'))).toBe('good');
    expect(await statusOf(randomSerial())).toBe('unknown');
    await admin.revokeCertificate(serial, { reason: 'keyCompromise' });
    expect(await statusOf(Buffer.from(serial, 'hex'))).toBe('revoked 1');
  });
});

describe('a bundle of `rootline sign`', () => {
  beforeAll(() => admin.createSigningAccount({ name: 'java' }));

  it.each(['mldsa65-ecdsa-p256', 'ml-dsa-65', 'ecdsa-p256', 'ed25519'] as const)(
    'has an %s signature that Bouncy Castle verifies, unless anything is altered',
    async (algorithm) => {
      const key = await admin.createSigningKey('java', { name: algorithm, algorithm });
      expect(key.algorithm).toBe(algorithm);
      const { ok } = cliIn(rootline.home, { ROOTLINE_DATA_DIR: rootline.path() });
      // The name is longer in bytes than in characters.
      const bundle = await ok(`sign - --name café --out - --account java --key ${algorithm}`, 'artifact');
      const { dsseEnvelope, certificateChain } = JSON.parse(bundle);
      const { payloadType: type, signatures } = dsseEnvelope;
      const [payload, signature, signer, issuing] = [
        dsseEnvelope.payload,
        signatures[0].sig,
        ...certificateChain,
      ].map((text) => Buffer.from(text, 'base64')) as [Buffer, Buffer, Buffer, Buffer];

      expect(await bouncyCastle.certificate(signer, issuing)).toMatchObject({ primary: true });
      expect(await bouncyCastle.envelope(signer, type, payload, signature)).toBe(true);
      expect(await bouncyCastle.envelope(signer, 'text/plain', payload, signature)).toBe(false);
      expect(await bouncyCastle.envelope(signer, type, flipBit(payload, -10), signature)).toBe(false);
      // In a composite signature, these lie in the ML-DSA half and in the ECDSA half.
      for (const position of [10, -10])
        expect(await bouncyCastle.envelope(signer, type, payload, flipBit(signature, position))).toBe(false);
    },
  );
});

describe('a CSR with an alternative key', () => {
  it('is accepted by Bouncy Castle when we make it', async () => {
    const request = await createRequest({
      signer: await generateKey('ecdsa-p256'),
      altSigner: await generateKey('ml-dsa-65'),
      names: [{ type: 'dns', value: 'app.example.test' }],
    });
    expect(await bouncyCastle.request(request)).toEqual(BOTH);
    expect(await bouncyCastle.request(flipBit(request, IN_ALT_SIGNATURE))).toMatchObject({
      alternative: false,
    });
  });

  it('gets a certificate for both keys when Bouncy Castle makes it', async () => {
    const { request, key, altKey } = await bouncyCastle.newRequest();
    const { certificate } = await admin.issueCertificate({ csr: toPem('CERTIFICATE REQUEST', request) });
    const { publicKey, altPublicKey } = parseCertificate(new X509Certificate(certificate).raw);
    expect([publicKey.spki, altPublicKey!.spki].map((spki) => Buffer.from(spki))).toEqual([key, altKey]);
  });
});
