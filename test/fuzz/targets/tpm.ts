// Oracles: OpenSSL takes every RSA or ECC key that is fit for use, and no forged certification verifies.
import { createPublicKey } from 'node:crypto';
import {
  readEndorsementKey,
  readTpmPublic,
  readTpmSignature,
  TPM_ALG,
  verifyCertifiedKey,
} from '@rootline/attestation';
import { SoftwareTpm, USUAL_ATTRIBUTES } from '@rootline/attestation/testing';
import { concatBytes, u16, utf8, v16, writeSequence, writeUnsigned } from '@rootline/codec';
import { assertStrongKey, plainPublicKey } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { writeTpmPublic } from '../../../libs/attestation/src/testing/software-tpm.ts';
import { readAttest } from '../../../libs/attestation/src/tpm/structures.ts';
import { assertSameBytes, attempt } from '../target.ts';

const tpm = await SoftwareTpm.create({ ek: 'ecc', ak: 'ecc' });
const ak = readTpmPublic(tpm.akPublic);
const good = await tpm.certify((await generateKey('ecdsa-p256')).publicKey, utf8('nonce'));
const modulus = new Uint8Array(256).fill(0xc5);
const rsa = plainPublicKey('rsa', writeSequence(writeUnsigned(modulus), writeUnsigned(65537)));

export const seeds = [
  ...[tpm.ek.public, v16(tpm.akPublic), writeTpmPublic(rsa, USUAL_ATTRIBUTES.ek, { isStorage: true })],
  ...[good.public, good.certInfo, good.signature, (await tpm.akEvidence()).createAttestation],
  concatBytes(u16(TPM_ALG.rsassa), u16(0x0b), v16(modulus)),
];

export function check(input: Uint8Array) {
  const area = attempt(() => readTpmPublic(input));
  if (area && attempt(() => (assertStrongKey(area.publicKey), true))) {
    const format = { format: 'der', type: 'spki' } as const;
    const { spki } = area.publicKey;
    assertSameBytes(createPublicKey({ key: Buffer.from(spki), ...format }).export(format), spki);
    attempt(() => readEndorsementKey({ spki, public: input }));
    const certified = attempt(() => verifyCertifiedKey(ak, { ...good, public: input }));
    if (certified) assertSameBytes(certified.bytes, good.public);
  }
  if (attempt(() => readTpmSignature(input)))
    attempt(() => verifyCertifiedKey(ak, { ...good, signature: input }));
  attempt(() => readAttest(input, 'creation'));
  if (
    attempt(() => readAttest(input, 'certify')) &&
    attempt(() => verifyCertifiedKey(ak, { ...good, certInfo: input }))
  )
    assertSameBytes(input, good.certInfo);
}
