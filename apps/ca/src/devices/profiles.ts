import type { DevicePurpose } from '@rootline/contracts';
import type { Config } from '@rootline/platform';

type Definition = Partial<Config['profiles'][string]>;

const YEAR_MS = 365 * 86_400_000;

/** Profiles of these names in the configuration change only what they set. */
export const DEVICE_PROFILES: Readonly<Record<string, Definition>> = {
  device: { devices: 'opaque' },
  'device-pq': { devices: 'opaque', issuer: 'composite' },
  'device-tpm': { devices: 'opaque', lifetime: YEAR_MS },
  // The TCG would have no end at all, but no certificate outlives its issuer.
  'device-initial': { devices: 'opaque', lifetime: 20 * YEAR_MS },
};

/** The operator chooses, and never the device. */
export function deviceProfileName(
  chosen: Config['deviceProfiles'],
  purpose: DevicePurpose,
  format: string,
): string {
  if (purpose === 'ak' || purpose === 'ek') return 'device-tpm';
  if (purpose === 'iak' || purpose === 'idevid') return 'device-initial';
  return (
    (Object.hasOwn(chosen, format) ? chosen[format] : undefined) ??
    (format === 'dice' ? 'device-pq' : 'device')
  );
}
