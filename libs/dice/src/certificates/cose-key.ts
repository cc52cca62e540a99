import type { CborItem } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import {
  COSE_CURVES,
  COSE_KEY_LABELS as LABELS,
  COSE_KEY_TYPES,
  COSE_NUMBERS,
  type PublicKey,
  readCoseSpki,
} from '@rootline/crypto';
import { importPublicKey } from '@rootline/hybrid';
import { KEY_TYPE_NAMES, rawPublicKey } from '../key-types.ts';

const { ec2: EC2, akp: AKP } = COSE_KEY_TYPES;
const VERIFY = 2;

export function writeCoseKey(key: PublicKey): Uint8Array {
  const raw = rawPublicKey(key);
  const { type = AKP, curve } = COSE_CURVES[key.algorithm] ?? {};
  const members = new Map<number, unknown>([
    [LABELS.type, type],
    [LABELS.algorithm, COSE_NUMBERS[key.algorithm]],
    [LABELS.operations, [VERIFY]],
  ]);
  if (type === AKP) members.set(LABELS.akpKey, raw);
  else members.set(LABELS.curve, curve).set(LABELS.x, type === EC2 ? raw.subarray(0, raw.length / 2) : raw);
  if (type === EC2) members.set(LABELS.y, raw.subarray(raw.length / 2));
  return encodeCbor(members);
}

export const readCoseKey = (item: CborItem): PublicKey => importPublicKey(readCoseSpki(item, KEY_TYPE_NAMES));
