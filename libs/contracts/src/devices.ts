const TPM_PURPOSES = ['ak', 'ek', 'iak', 'idevid', 'ldevid'] as const;

/** What a device's certificate is for. */
export const DEVICE_PURPOSES = ['attested', 'unattested', ...TPM_PURPOSES] as const;
export type DevicePurpose = (typeof DEVICE_PURPOSES)[number];

export const DEVICE_URI_PREFIX = 'urn:rootline:device:';

export const deviceOwner = (deviceId: string): string => `device:${deviceId}`;

/** The idempotency key under which enrollment asks the CA for an ACME order's certificate. */
export const deviceOrderKey = (orderId: string): string => `order:${orderId}`;

/** The name that smallstep's clients demand in an AK certificate. */
export const ekUri = (ekHash: string): string => `urn:ek:sha256:${Uint8Array.fromHex(ekHash).toBase64()}`;
