import { toHex } from '@rootline/codec';
import type { Measurement } from '@rootline/dice';

type Described = Pick<Measurement, 'mode' | 'componentName' | 'componentVersion' | 'securityVersion'> &
  Record<
    'authorityHash' | 'configurationHash' | 'configurationDescriptor' | 'profileName',
    string | undefined
  > & {
    readonly codeHashes: string[];
  };

export const hexOf = (bytes: Uint8Array | undefined): string | undefined =>
  bytes?.length ? toHex(bytes) : undefined;

export function describeMeasurement(measurement: Measurement): Described {
  const { mode, componentName, componentVersion, securityVersion, input } = measurement;
  return {
    ...{ mode, componentName, componentVersion, securityVersion },
    codeHashes: measurement.codeHashes.map(toHex),
    authorityHash: hexOf(measurement.authorityHash),
    configurationHash: hexOf(input?.configurationHash),
    configurationDescriptor: hexOf(input?.configurationDescriptor),
    profileName: input?.profileName,
  };
}

/** For `fields`, which escapes the values. */
export function measurementFields(described: Described): Record<string, string | string[] | undefined> {
  return {
    '  Component': described.componentName,
    '  Version': described.componentVersion?.toString(),
    '  Security version': described.securityVersion?.toString(),
    '  Mode': described.mode,
    '  Code hash': described.codeHashes,
    '  Configuration hash': described.configurationHash,
    '  Authority hash': described.authorityHash?.replace(/^0+$/, 'none (zeros)'),
    '  Profile': described.profileName,
  };
}
