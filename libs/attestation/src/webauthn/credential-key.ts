import { createPublicKey, verify } from 'node:crypto';
import {
  cborBytes,
  cborInt,
  type CborItem,
  writeBitString,
  writeOid,
  writeSequence,
  writeUnsigned,
} from '@rootline/codec';
import {
  assertStrongKey,
  COSE_KEY_LABELS as LABELS,
  COSE_KEY_TYPES,
  COSE_NUMBERS,
  fitsCoseAlgorithm,
  type KeyAlgorithm,
  readCoseSpki,
  writeSpki,
} from '@rootline/crypto';
import { importPublicKey } from '@rootline/hybrid';
import { membersOf, withLength } from '../cbor.ts';
import { malformed, refusal } from '../refusals.ts';
import { NUMBERED_KEYS, RSA_SCHEMES, schemeOf } from '../signatures.ts';

/** Ed448 stays out of the table of algorithms, so that no CA takes it. */
const ED448 = { alg: -53, curve: 7, oid: '1.3.101.113', keyLength: 57 };
const RSA_LABELS = { modulus: -1, exponent: -2 };

/** For `pubKeyCredParams`, the most wanted first. */
export const COSE_ALGORITHMS: number[] = [
  ...NUMBERED_KEYS.flatMap((name) => COSE_NUMBERS[name] ?? []),
  ED448.alg,
  ...RSA_SCHEMES.keys(),
];

export interface CredentialKey {
  readonly cose: Uint8Array;
  readonly alg: number;
  readonly algorithm: KeyAlgorithm | 'ed448';
  readonly spki: Uint8Array;
  verify(message: Uint8Array, signature: Uint8Array): boolean;
}

export function readCredentialKey(item: CborItem): CredentialKey {
  const members = membersOf(item, 'the credential key');
  const integer = (label: number): number =>
    cborInt(members.get(label), `member ${label} of the credential key`);
  const bytes = (label: number): Uint8Array =>
    cborBytes(members.get(label), `member ${label} of the credential key`);
  const [cose, alg, type] = [new Uint8Array(item.raw), integer(LABELS.algorithm), integer(LABELS.type)];

  if (alg === ED448.alg) {
    const key = bytes(LABELS.x);
    if (
      type !== COSE_KEY_TYPES.okp ||
      integer(LABELS.curve) !== ED448.curve ||
      key.length !== ED448.keyLength
    )
      throw malformed('the credential key is not the Ed448 key that its algorithm needs');
    const spki = writeSequence(writeSequence(writeOid(ED448.oid)), writeBitString(key));
    const keyObject = createPublicKey({ key: spki, format: 'der', type: 'spki' });
    return {
      cose,
      alg,
      algorithm: 'ed448',
      spki,
      verify: (message, signature) => verify(null, message, keyObject, signature),
    };
  }

  if (!RSA_SCHEMES.has(alg) && !NUMBERED_KEYS.some((name) => fitsCoseAlgorithm(name, alg)))
    throw refusal('ALGORITHM_UNSUPPORTED', `the credential's COSE algorithm ${alg} is not accepted`);
  const key = importPublicKey(
    type === COSE_KEY_TYPES.rsa
      ? writeSpki(
          'rsa',
          writeSequence(writeUnsigned(bytes(RSA_LABELS.modulus)), writeUnsigned(bytes(RSA_LABELS.exponent))),
        )
      : readCoseSpki(withLength(item), NUMBERED_KEYS),
  );
  assertStrongKey(key);
  const scheme = schemeOf(alg, key);
  return {
    cose,
    alg,
    algorithm: key.algorithm,
    spki: key.spki,
    verify: (message, signature) => key.verify(message, signature, scheme),
  };
}
