// TPMT_PUBLIC templates, in two parts: a key that is made from one repeats its `head`.
import { TPM_ALG, TPM_ATTRIBUTES } from '@rootline/attestation';
import { concatBytes, fromHex, u16, u32, v16 } from '@rootline/codec';
import { NOTHING } from './wire.ts';

export interface Template {
  readonly head: Uint8Array;
  readonly unique: Uint8Array;
}

interface Shape {
  readonly nameAlg?: number;
  readonly attributes: number;
  readonly policy?: string;
  readonly aesBits?: number;
  readonly scheme?: Uint8Array;
  /** Of each zeroed number in `unique`. */
  readonly zeros?: number;
}

export const [SHA256, SHA384] = [0x0b, 0x0c];
const [P256, P384] = [3, 4];
const NULL = u16(TPM_ALG.null);
const {
  fixedTPM,
  fixedParent,
  sensitiveDataOrigin,
  userWithAuth,
  adminWithPolicy,
  noDA,
  restricted,
  decrypt,
  sign,
} = TPM_ATTRIBUTES;
const BOUND = fixedTPM | fixedParent | sensitiveDataOrigin;
const OPEN = BOUND | userWithAuth | noDA;

function template(type: number, size: Uint8Array, shape: Shape): Template {
  const { nameAlg = SHA256, attributes, policy = '', aesBits, scheme = NULL, zeros = 0 } = shape;
  const symmetric = aesBits ? [TPM_ALG.aes, aesBits, TPM_ALG.cfb].map(u16) : [NULL];
  const number = v16(new Uint8Array(zeros));
  return {
    head: concatBytes(
      u16(type),
      u16(nameAlg),
      u32(attributes),
      v16(fromHex(policy)),
      ...symmetric,
      scheme,
      size,
    ),
    unique: type === TPM_ALG.rsa ? number : concatBytes(number, number),
  };
}

const rsa = (bits: number, shape: Shape): Template =>
  template(TPM_ALG.rsa, concatBytes(u16(bits), u32(0)), shape);
const ecc = (curve: number, shape: Shape): Template =>
  template(TPM_ALG.ecc, concatBytes(u16(curve), NULL), shape);

/** What Create and CreatePrimary take: no password, the template, no outside data and no PCRs. */
export const creationOf = ({ head, unique }: Template): Uint8Array[] => [
  v16(concatBytes(NOTHING, NOTHING)),
  v16(concatBytes(head, unique)),
  NOTHING,
  u32(0),
];

/** The parent that readers of a TSS2 key file derive. */
export const STORAGE_KEY = ecc(P256, { attributes: OPEN | restricted | decrypt, aesBits: 128 });

export const ATTESTATION_KEY = ecc(P256, {
  attributes: OPEN | restricted | sign,
  scheme: concatBytes(u16(TPM_ALG.ecdsa), u16(SHA256)),
});

export const DEVICE_KEYS = {
  'ecdsa-p256': ecc(P256, { attributes: OPEN | sign }),
  'ecdsa-p384': ecc(P384, { attributes: OPEN | sign }),
  rsa: rsa(2048, { attributes: OPEN | sign }),
};

const LOW_RANGE = {
  attributes: BOUND | adminWithPolicy | restricted | decrypt,
  policy: '837197674484b3f81a90cc8d46a5d724fd52d76e06520b64f2a1da1b331469aa',
  aesBits: 128,
};
const HIGH_RANGE = {
  nameAlg: SHA384,
  attributes: LOW_RANGE.attributes | userWithAuth,
  policy: 'b26e7d28d11a50bc53d882bcf5fd3a1a074148bb35d3b4e4cb1c0ad9bde419cacb47ba09699646150f9fc000f3f80e12',
  aesBits: 256,
};

/** The TCG's, each with the NV index of its certificate. */
export const ENDORSEMENT_KEYS = {
  rsa: { index: 0x01c00002, template: rsa(2048, { ...LOW_RANGE, zeros: 256 }) },
  ecc: { index: 0x01c0000a, template: ecc(P256, { ...LOW_RANGE, zeros: 32 }) },
  'ecc-p384': { index: 0x01c00016, template: ecc(P384, HIGH_RANGE) },
  'rsa-3072': { index: 0x01c0001c, template: rsa(3072, HIGH_RANGE) },
};

export type EkKind = keyof typeof ENDORSEMENT_KEYS;
