// COSE_Key: RFC 9053 §7, and RFC 9964 for the type AKP.
import { cborBytes, cborInt, type CborItem, cborMap, concatBytes, malformedCbor } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { type KeyAlgorithm, type PublicKey, writeSpki } from '@rootline/crypto';
import { importPublicKey } from '@rootline/hybrid';
import { KEY_TYPE_NAMES, KEY_TYPES, type KeyType, rawPublicKey } from '../key-types.ts';

const LABELS = { type: 1, algorithm: 3, operations: 4, curve: -1, x: -2, y: -3, akpKey: -1 };
const [OKP, EC2, AKP] = [1, 2, 7];
const VERIFY = 2;

/** With the fully specified algorithm of RFC 9864, which is read but never written. */
const CURVES: Partial<Record<KeyAlgorithm, { type: number; curve: number; alias: number }>> = {
  ed25519: { type: OKP, curve: 6, alias: -19 },
  'ecdsa-p256': { type: EC2, curve: 1, alias: -9 },
  'ecdsa-p384': { type: EC2, curve: 2, alias: -51 },
};

export const coseAlgorithmOf = (algorithm: KeyAlgorithm): number | undefined =>
  (KEY_TYPES as Partial<Record<KeyAlgorithm, { cose: number }>>)[algorithm]?.cose;

export const fitsCoseAlgorithm = (algorithm: KeyAlgorithm, cose: number): boolean =>
  cose === coseAlgorithmOf(algorithm) || cose === CURVES[algorithm]?.alias;

export function writeCoseKey(key: PublicKey): Uint8Array {
  const raw = rawPublicKey(key);
  const { type = AKP, curve } = CURVES[key.algorithm] ?? {};
  const members = new Map<number, unknown>([
    [LABELS.type, type],
    [LABELS.algorithm, coseAlgorithmOf(key.algorithm)],
    [LABELS.operations, [VERIFY]],
  ]);
  if (type === AKP) members.set(LABELS.akpKey, raw);
  else members.set(LABELS.curve, curve).set(LABELS.x, type === EC2 ? raw.subarray(0, raw.length / 2) : raw);
  if (type === EC2) members.set(LABELS.y, raw.subarray(raw.length / 2));
  return encodeCbor(members);
}

export function readCoseKey(item: CborItem): PublicKey {
  const members = cborMap(item, 'a COSE_Key', { allowText: true });
  const integer = (name: keyof typeof LABELS): number =>
    cborInt(members.get(LABELS[name]), `a COSE_Key's ${name}`);
  const bytes = (name: keyof typeof LABELS): Uint8Array =>
    cborBytes(members.get(LABELS[name]), `a COSE_Key's ${name}`);
  const type = integer('type');
  const matches = (name: KeyType): boolean =>
    type === (CURVES[name]?.type ?? AKP) &&
    (type === AKP || CURVES[name]?.curve === integer('curve')) &&
    ((type !== AKP && !members.has(LABELS.algorithm)) || fitsCoseAlgorithm(name, integer('algorithm')));
  const algorithm = KEY_TYPE_NAMES.find(matches);
  if (!algorithm)
    throw malformedCbor("a COSE_Key's type, curve and algorithm are not supported, or do not agree");
  if (type === EC2 && bytes('x').length !== bytes('y').length)
    throw malformedCbor("a COSE_Key's x and y differ in length");
  const raw =
    type === EC2
      ? concatBytes(Uint8Array.of(4), bytes('x'), bytes('y'))
      : bytes(type === AKP ? 'akpKey' : 'x');
  return importPublicKey(writeSpki(algorithm, raw));
}
