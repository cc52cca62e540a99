// COSE's names for keys: RFC 9053 §7, and RFC 9964 for the type AKP.
import { cborBytes, cborInt, type CborItem, cborMap, concatBytes, malformedCbor } from '@rootline/codec';
import type { KeyAlgorithm } from './algorithms.ts';
import { writeSpki } from './key-encoding.ts';

/** Of each key's default scheme. The composite numbers are a draft's, and not assigned. */
export const COSE_NUMBERS: Readonly<Partial<Record<KeyAlgorithm, number>>> = {
  'ecdsa-p256': -7,
  'ecdsa-p384': -35,
  'ecdsa-p521': -36,
  ed25519: -8,
  'ml-dsa-44': -48,
  'ml-dsa-65': -49,
  'ml-dsa-87': -50,
  'mldsa44-ecdsa-p256': -54,
  'mldsa65-ecdsa-p256': -55,
  'mldsa87-ecdsa-p384': -56,
};

export const COSE_KEY_LABELS = { type: 1, algorithm: 3, operations: 4, curve: -1, x: -2, y: -3, akpKey: -1 };
export const COSE_KEY_TYPES = { okp: 1, ec2: 2, rsa: 3, akp: 7 };
const { okp: OKP, ec2: EC2, akp: AKP } = COSE_KEY_TYPES;

/** With the fully specified algorithm of RFC 9864, which is read but never written. */
export const COSE_CURVES: Partial<Record<KeyAlgorithm, { type: number; curve: number; alias: number }>> = {
  ed25519: { type: OKP, curve: 6, alias: -19 },
  'ecdsa-p256': { type: EC2, curve: 1, alias: -9 },
  'ecdsa-p384': { type: EC2, curve: 2, alias: -51 },
  'ecdsa-p521': { type: EC2, curve: 3, alias: -52 },
};

export const fitsCoseAlgorithm = (algorithm: KeyAlgorithm, cose: number): boolean =>
  cose === COSE_NUMBERS[algorithm] || cose === COSE_CURVES[algorithm]?.alias;

/** The SPKI of a COSE_Key that is one of `algorithms`. Importing it validates the key. */
export function readCoseSpki(item: CborItem, algorithms: readonly KeyAlgorithm[]): Uint8Array {
  const members = cborMap(item, 'a COSE_Key', { allowText: true });
  const integer = (name: keyof typeof COSE_KEY_LABELS): number =>
    cborInt(members.get(COSE_KEY_LABELS[name]), `a COSE_Key's ${name}`);
  const bytes = (name: keyof typeof COSE_KEY_LABELS): Uint8Array =>
    cborBytes(members.get(COSE_KEY_LABELS[name]), `a COSE_Key's ${name}`);
  const type = integer('type');
  const matches = (name: KeyAlgorithm): boolean =>
    type === (COSE_CURVES[name]?.type ?? AKP) &&
    (type === AKP || COSE_CURVES[name]?.curve === integer('curve')) &&
    ((type !== AKP && !members.has(COSE_KEY_LABELS.algorithm)) ||
      fitsCoseAlgorithm(name, integer('algorithm')));
  const algorithm = algorithms.find(matches);
  if (!algorithm)
    throw malformedCbor("a COSE_Key's type, curve and algorithm are not supported, or do not agree");
  if (type === EC2 && bytes('x').length !== bytes('y').length)
    throw malformedCbor("a COSE_Key's x and y differ in length");
  const raw =
    type === EC2
      ? concatBytes(Uint8Array.of(4), bytes('x'), bytes('y'))
      : bytes(type === AKP ? 'akpKey' : 'x');
  return writeSpki(algorithm, raw);
}
