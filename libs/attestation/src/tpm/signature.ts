import { TlsReader, writeSequence, writeUnsigned } from '@rootline/codec';
import { ALGORITHMS, keyBits, type PublicKey } from '@rootline/crypto';
import { refusal } from '../refusals.ts';
import { badSignature } from '../signatures.ts';
import { HASH_LENGTHS, readHash, TPM_ALG, type TpmHash } from './structures.ts';

export interface TpmSignature {
  readonly family: string;
  readonly isPss: boolean;
  readonly hash: TpmHash;
  /** For ECDSA, in DER. */
  readonly value: Uint8Array;
}

/** A TPMT_SIGNATURE. */
export function readTpmSignature(bytes: Uint8Array): TpmSignature {
  const reader = new TlsReader(bytes);
  const scheme = reader.u16();
  if (![TPM_ALG.rsassa, TPM_ALG.rsapss, TPM_ALG.ecdsa].includes(scheme))
    throw refusal(
      'ALGORITHM_UNSUPPORTED',
      `the TPM signature scheme ${scheme} is not RSASSA, RSAPSS or ECDSA`,
    );
  const hash = readHash(reader.u16());
  const isEcdsa = scheme === TPM_ALG.ecdsa;
  const value = isEcdsa
    ? writeSequence(writeUnsigned(reader.v16()), writeUnsigned(reader.v16()))
    : reader.v16();
  reader.end();
  return { family: isEcdsa ? 'ecdsa' : 'rsa', isPss: scheme === TPM_ALG.rsapss, hash, value };
}

export function assertTpmSigned(
  key: PublicKey,
  message: Uint8Array,
  { family, isPss, hash, value }: TpmSignature,
): void {
  // A TPM's salt is as long as the hash, or as long as fits.
  const salts = isPss
    ? [HASH_LENGTHS[hash], Math.ceil((keyBits(key) ?? 0) / 8) - HASH_LENGTHS[hash] - 2]
    : [undefined];
  if (
    ALGORITHMS[key.algorithm].family !== family ||
    !salts.some((pssSaltLength) => key.verify(message, value, { hash, pssSaltLength }))
  )
    throw badSignature('the attestation key');
}
