import { constants, generateKeyPairSync, sign } from 'node:crypto';
import { concatBytes, fromHex, v16, writeBoolean, writeOid, writeSequence } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import {
  buildUnsignedCertificate,
  encodeName,
  parseCertificate,
  randomSerial,
  signCertificate,
  writeDeviceName,
} from '@rootline/x509';
import { expect, it } from 'vitest';
import {
  challenge,
  decode,
  key,
  otherKey,
  refusal,
  subject,
  vendor,
  verify,
  withMembers,
} from '../../test/fixtures.ts';
import { readTpmPublic, TCG, tpmCertificateOf, writeTpmName } from '../index.ts';
import { type Draft, SoftwareTpm, TEST_TPM, USUAL_ATTRIBUTES } from '../testing/index.ts';
import { writeTpmPublic } from '../testing/software-tpm.ts';

const tpm = await SoftwareTpm.create();
const attest = async (names: Uint8Array[] = [], draft: Draft = {}, attributes?: number) =>
  tpm.attest(
    key.publicKey,
    challenge.keyAuthorization,
    await tpm.certifyAk(vendor.ca, names, draft),
    attributes,
  );
const good = await attest();
const certInfo = decode(good).attStmt.certInfo as Uint8Array;
const pubArea = decode(good).attStmt.pubArea as Uint8Array;
const ed25519Chain = await vendor.ca.x5c((await generateKey('ed25519')).publicKey.spki, {});
const resigned = async (changed: Uint8Array) =>
  withMembers(good, { certInfo: changed, sig: await tpm.sign(changed) });
const withLongField = (emptyAt: number) =>
  concatBytes(certInfo.subarray(0, emptyAt), v16(new Uint8Array(69)), certInfo.subarray(emptyAt + 2));
const moduleName = writeDeviceName({ type: 'hardware-module', value: `M1/${TCG.hwType}` });
const permanentName = writeDeviceName({ type: 'permanent-identifier', value: `P1/${TCG.assigner}` });

it('prefers the permanent identifier as the serial, without its assigner', async () => {
  expect(await verify(attest([moduleName, permanentName]))).toMatchObject({
    serial: 'P1',
    identifiers: [{ type: 'hardware-module' }, { value: `P1/${TCG.assigner}` }],
  });
  expect((await verify(attest([moduleName]))).serial).toBe('M1');
  expect(await verify(good)).toMatchObject({
    serial: undefined,
    identifiers: [],
    claims: { model: TEST_TPM.model },
  });
});

it.each([
  ['ecdsa-p256', 'ml-dsa-65'],
  ['mldsa65-ecdsa-p256', undefined],
] as const)('takes a pinned AK certificate from a CA of %s and %s', async (algorithm, altAlgorithm) => {
  const signers = {
    signer: await generateKey(algorithm),
    altSigner: altAlgorithm && (await generateKey(altAlgorithm)),
  };
  const unsigned = buildUnsignedCertificate({
    serial: randomSerial(),
    issuer: { name: encodeName({ commonName: 'CA' }), keyId: Uint8Array.of(1), algorithm, altAlgorithm },
    subject: encodeName({}),
    spki: readTpmPublic(tpm.akPublic).publicKey.spki,
    ...{ notBefore: new Date('2026-01-01'), notAfter: new Date('2027-01-01') },
    names: [{ type: 'uri', value: 'urn:ek:sha256:a/b=' }],
    encodedNames: [writeTpmName(TEST_TPM), permanentName],
    policies: [TCG.policies.residency, TCG.policies.restricted],
    keyUsage: ['digitalSignature'],
    extendedKeyUsage: ['tpmAttestation'],
  });
  const attObj = withMembers(good, { x5c: [await signCertificate(unsigned, signers), vendor.root.der] });
  const anchors = { tpm: [parseCertificate(tpmCertificateOf(attObj)!)] };
  expect((await verify(attObj, { anchors })).serial).toBe('P1');
});

it('finds no AK certificate in anything else', async () => {
  expect(
    [await vendor.apple(subject), good.subarray(9), withMembers(good, { x5c: 1 })].map(tpmCertificateOf),
  ).toEqual([undefined, undefined, undefined]);
});

const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
it.each([
  ['SHA-1', -65535, '00140004', 'sha1', {}],
  ['PSS', -37, '0016000b', 'sha256', { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 }],
  ['PSS with the longest salt', -37, '0016000b', 'sha256', { padding: constants.RSA_PKCS1_PSS_PADDING }],
])('takes an RSA signature with %s, wrapped or bare', async (_, alg, head, hash, options) => {
  const { extensions } = parseCertificate(tpmCertificateOf(good)!);
  const x5c = await vendor.ca.x5c(rsa.publicKey.export({ format: 'der', type: 'spki' }), {
    extensions: Object.fromEntries(extensions.map(({ oid, value }) => [oid, value])),
  });
  const bare = sign(hash, certInfo, { key: rsa.privateKey, ...options });
  for (const sig of [bare, concatBytes(fromHex(head), v16(bare))])
    expect((await verify(withMembers(good, { x5c, alg, sig }))).type).toBe('attca');
});

it.each([
  ['a key that can leave the TPM', attest([], {}, USUAL_ATTRIBUTES.key & ~0x2), 'KEY_UNFIT', /fixedTPM/],
  ['a restricted key', attest([], {}, USUAL_ATTRIBUTES.ak), 'KEY_UNFIT', /not have the attribute restricted/],
  [
    'another key',
    withMembers(good, { pubArea: writeTpmPublic(otherKey.publicKey, USUAL_ATTRIBUTES.key) }),
    'KEY_MISMATCH',
    /./,
  ],
  ['data that no TPM made', resigned(certInfo.with(0, 0)), 'MALFORMED', /mark/],
  ['a quote', resigned(certInfo.with(5, 0x18)), 'MALFORMED', /certify/],
  ['a long name of the signer', resigned(withLongField(6)), 'MALFORMED', /68 bytes/],
  ['a long qualified name', resigned(withLongField(certInfo.length - 2)), 'MALFORMED', /68 bytes/],
  ['a sealed secret', withMembers(good, { pubArea: pubArea.with(1, 0x08) }), 'MALFORMED', /RSA or ECC/],
  [
    'a name by SM3',
    withMembers(good, { pubArea: pubArea.with(3, 0x12) }),
    'ALGORITHM_UNSUPPORTED',
    /hash algorithm 18/,
  ],
  [
    'an AK of Ed25519',
    withMembers(good, { alg: -8, x5c: ed25519Chain }),
    'ALGORITHM_UNSUPPORTED',
    /RSA or ECDSA/,
  ],
  ['another version', withMembers(good, { ver: '1.2' }), 'MALFORMED', /version/],
  ["an alg that is not the signature's", withMembers(good, { alg: -35 }), 'SIGNATURE_INVALID', /scheme/],
  ['a subject', attest([], { subject: { '2.5.4.3': 'AK' } }), 'CERTIFICATE_UNFIT', /empty subject/],
  [
    "a CA's certificate",
    attest([], { extensions: { '2.5.29.19': writeSequence(writeBoolean(true)) } }),
    'CERTIFICATE_UNFIT',
    /CA/,
  ],
  [
    'a certificate for another purpose',
    attest([], { extensions: { '2.5.29.37': writeSequence(writeOid('2.23.133.8.1')) } }),
    'CERTIFICATE_UNFIT',
    /attestation key/,
  ],
  [
    'a certificate that names no TPM',
    attest([], { extensions: { '2.5.29.17': undefined } }),
    'CERTIFICATE_UNFIT',
    /manufacturer/,
  ],
])('refuses %s', (_, attObj, reason, message) =>
  expect(verify(attObj)).rejects.toThrow(refusal(reason, message)),
);
