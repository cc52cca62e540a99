// The Open Profile's CBOR certificate: an untagged COSE_Sign1 over CWT claims.
import { encodeCbor } from '@rootline/codec/cbor';
import { coseSignedBytes, HEADER_LABELS } from '@rootline/codec/cose';
import { COSE_NUMBERS, toFixedWidth } from '@rootline/crypto';
import { INPUT_BYTES, MODES } from '../input.ts';
import { diceId } from '../key-types.ts';
import { writeCoseKey } from './cose-key.ts';
import { CLAIMS, type DiceTemplate, USAGE_BITS } from './template.ts';

type Claim = [label: number, value: Uint8Array | string | undefined];

export async function writeCose({
  issuer,
  subject,
  usage,
  isEca,
  input,
  challenge,
}: DiceTemplate): Promise<Uint8Array> {
  const given: Claim[] = [
    [CLAIMS.issuer, diceId(issuer.publicKey)],
    [CLAIMS.subject, diceId(subject)],
    [CLAIMS.challenge, challenge],
    ...INPUT_BYTES.map((name, at): Claim => [CLAIMS.firstInput - at, input?.[name]]),
    [CLAIMS.mode, input && Uint8Array.of(MODES.indexOf(input.mode))],
    [CLAIMS.subjectKey, writeCoseKey(subject)],
    [CLAIMS.keyUsage, Uint8Array.of(USAGE_BITS[usage])],
    [CLAIMS.profileName, input?.profileName],
  ];
  const claims = new Map<number, unknown>(given.filter(([, value]) => value?.length));
  if (isEca) claims.set(CLAIMS.pathLength, 0);
  const header = encodeCbor(new Map([[HEADER_LABELS.algorithm, COSE_NUMBERS[issuer.publicKey.algorithm]]]));
  const payload = encodeCbor(claims);
  const signature = await issuer.sign(coseSignedBytes(header, payload));
  return encodeCbor([header, new Map(), payload, toFixedWidth(issuer.publicKey, signature)]);
}
