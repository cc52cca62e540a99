import {
  cborBytes,
  type CborItem,
  cborMap,
  cborText,
  cborUint,
  malformedCbor,
  readCbor,
} from '@rootline/codec';
import { coseSignedBytes, HEADER_LABELS, readSign1 } from '@rootline/codec/cose';
import { fitsCoseAlgorithm, verifyFixedWidth } from '@rootline/crypto';
import { readCoseKey } from '../certificates/cose-key.ts';
import { CLAIMS, USAGE_BITS } from '../certificates/template.ts';
import { type DiceInput, INPUT_BYTES, MODES } from '../input.ts';
import type { DiceCertificate, Party } from './chain.ts';
import { allowsLegacyClaims, measurementOfInput } from './open-dice.ts';

type Claims = ReadonlyMap<number | string, CborItem>;

function partyOf(claims: Claims, role: 'issuer' | 'subject'): Party {
  const text = cborText(claims.get(CLAIMS[role]), `the ${role}`);
  return { text, id: text.toLowerCase() };
}

function readMode(item: CborItem | undefined, isLegacy: boolean): number {
  if (!item) return 0;
  if (isLegacy && item.type === 'uint') return cborUint(item, 'the mode');
  const [mode, more] = cborBytes(item, 'the mode');
  if (mode === undefined || more !== undefined) throw malformedCbor('the mode is not one byte');
  return mode;
}

/** Undefined for a certificate that measures nothing. */
function readInput(claims: Claims, profileName: string | undefined): DiceInput | undefined {
  const bytes = INPUT_BYTES.flatMap((name, at) => {
    const item = claims.get(CLAIMS.firstInput - at);
    return item ? [[name, cborBytes(item, `the ${name}`)] as const] : [];
  });
  if (bytes.length === 0 && !claims.has(CLAIMS.mode)) return undefined;
  const mode = MODES[readMode(claims.get(CLAIMS.mode), allowsLegacyClaims(profileName))] ?? 'not-configured';
  return { ...Object.fromEntries(bytes), mode, profileName };
}

/** The byte with the bits that matter. */
function readUsage(claims: Claims, profileName: string | undefined): number {
  const usage = cborBytes(claims.get(CLAIMS.keyUsage), 'the key usage');
  const isBigEndian = allowsLegacyClaims(profileName) && usage.subarray(0, -1).every((byte) => byte === 0);
  return usage.at(isBigEndian ? -1 : 0) ?? 0;
}

/** Claims may come in any order, and unknown ones are ignored. */
export function readCose(item: CborItem): DiceCertificate {
  const { header, parameters, algorithm, payload, signature } = readSign1(item);
  const claims = cborMap(readCbor(payload), 'the payload', { allowText: true });
  const [profile, challenge, pathLength] = [CLAIMS.profileName, CLAIMS.challenge, CLAIMS.pathLength].map(
    (label) => claims.get(label),
  );
  const profileName = profile && cborText(profile, 'the profile name');
  const [input, usage] = [readInput(claims, profileName), readUsage(claims, profileName)];
  return {
    ...{
      format: 'cose',
      bytes: item.raw,
      issuer: partyOf(claims, 'issuer'),
      subject: partyOf(claims, 'subject'),
    },
    publicKey: readCoseKey(readCbor(cborBytes(claims.get(CLAIMS.subjectKey), "the subject's key"))),
    mayCertify: (usage & USAGE_BITS.keyCertSign) > 0,
    maySign: (usage & USAGE_BITS.digitalSignature) > 0,
    pathLength: pathLength && cborUint(pathLength, 'the path length'),
    measurements: input ? [measurementOfInput(input)] : [],
    challenge: challenge && cborBytes(challenge, 'the challenge'),
    ueid: undefined,
    flaw: parameters.has(HEADER_LABELS.critical) ? 'has critical header parameters' : undefined,
    isSignedBy: (key) =>
      fitsCoseAlgorithm(key.algorithm, algorithm) &&
      verifyFixedWidth(key, coseSignedBytes(header, payload), signature),
  };
}
