// What an Open DICE input means, and the rules of the Android Profile.
import { bytesEqual, cborInt, cborMap, cborText, cborUint, readCbor } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { digest, type Hash, isPostQuantum } from '@rootline/crypto';
import { codeOf } from '@rootline/errors';
import type { DiceInput } from '../input.ts';
import { type DiceCertificate, invalidChain, type Measurement } from './chain.ts';

export type Configuration = Pick<Measurement, 'componentName' | 'componentVersion' | 'securityVersion'>;

const LABELS = { componentName: -70002, componentVersion: -70003, securityVersion: -70005 };
const HASHES: Partial<Record<number, Hash>> = { 32: 'sha256', 48: 'sha384', 64: 'sha512' };
const ANDROID_VERSIONS = [14, 15, 16, 18];
const [ASSUMED_VERSION, SECURITY_VERSION_REQUIRED, ML_DSA_ADDED] = [14, 16, 18];

/** A configuration descriptor in the Android Profile's form. */
export function encodeConfiguration(configuration: Configuration): Uint8Array {
  const members = Object.entries(LABELS).map(
    ([name, label]) => [label, configuration[name as keyof Configuration]] as const,
  );
  return encodeCbor(new Map(members.filter(([, value]) => value !== undefined)));
}

/** libnat20 derives from the hash alone, and never compares it with the descriptor. */
function matchesItsHash({
  configurationHash: given,
  configurationDescriptor: descriptor,
}: DiceInput): boolean {
  if (!given?.length || !descriptor?.length) return true;
  const hash = HASHES[given.length];
  return hash !== undefined && bytesEqual(digest(hash, descriptor), given);
}

/** Undefined for a descriptor of another form, or one that the key does not depend on. */
function configurationOf(input: DiceInput): Configuration | undefined {
  if (!input.configurationDescriptor || !matchesItsHash(input)) return undefined;
  try {
    const members = cborMap(readCbor(input.configurationDescriptor), 'the descriptor', { allowText: true });
    const [name, version, security] = Object.values(LABELS).map((label) => members.get(label));
    return {
      componentName: name && cborText(name, 'the name'),
      componentVersion: version && (version.type === 'text' ? cborText : cborInt)(version, 'the version'),
      securityVersion: security && cborUint(security, 'the security version'),
    };
  } catch (error) {
    if (codeOf(error) === 'CBOR_MALFORMED') return undefined;
    throw error;
  }
}

export function measurementOfInput(input: DiceInput): Measurement {
  const { mode, codeHash, authorityHash } = input;
  return {
    mode,
    input,
    ...configurationOf(input),
    codeHashes: codeHash?.length ? [codeHash] : [],
    authorityHash: authorityHash?.length ? authorityHash : undefined,
  };
}

function androidVersionOf(profileName: string | undefined): number | undefined {
  return profileName?.startsWith('android.')
    ? (ANDROID_VERSIONS.find((version) => profileName === `android.${version}`) ?? NaN)
    : undefined;
}

/** Only `android.14`, which is assumed where no profile is named, has an integer mode or a big-endian key usage. */
export const allowsLegacyClaims = (profileName: string | undefined): boolean =>
  !profileName || androidVersionOf(profileName) === ASSUMED_VERSION;

function flawOfInput(input: DiceInput, { publicKey }: DiceCertificate): string | undefined {
  const lengths = [input.codeHash, input.configurationHash, input.authorityHash]
    .map((hash) => hash?.length ?? 0)
    .filter(Boolean);
  // Nothing separates the fields of the compressed input, so odd lengths could move bytes between them.
  if (lengths.some((length) => !HASHES[length])) return 'has a hash that is not of 32, 48 or 64 bytes';
  const version = androidVersionOf(input.profileName);
  if (version === undefined) return undefined;
  if (Number.isNaN(version)) return `names an Android profile other than ${ANDROID_VERSIONS.join(', ')}`;
  if (!input.codeHash?.length || !input.authorityHash?.length || !input.configurationDescriptor?.length)
    return 'lacks a field that its Android profile requires';
  if (new Set(lengths).size > 1) return 'mixes hash algorithms, which its Android profile forbids';
  if (!matchesItsHash(input)) return 'has a configuration hash that is not that of its descriptor';
  if (version === SECURITY_VERSION_REQUIRED && configurationOf(input)?.securityVersion === undefined)
    return `lacks the security version that android.${version} requires`;
  if (version < ML_DSA_ADDED && isPostQuantum(publicKey.algorithm))
    return `has an ML-DSA key, which android.${version} does not know`;
  return undefined;
}

export function assertProfiles(certificates: readonly DiceCertificate[]): void {
  let highest = ASSUMED_VERSION;
  for (const [at, certificate] of certificates.entries()) {
    const input = certificate.measurements.find((one) => one.input)?.input;
    if (!input) continue;
    const flaw = flawOfInput(input, certificate);
    if (flaw) throw invalidChain(`certificate ${at + 1} ${flaw}`);
    const version = input.profileName ? androidVersionOf(input.profileName) : ASSUMED_VERSION;
    if (version === undefined) continue;
    if (version < highest)
      throw invalidChain(`certificate ${at + 1} goes back from android.${highest} to android.${version}`);
    highest = version;
  }
}
