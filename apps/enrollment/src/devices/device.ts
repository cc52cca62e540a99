import type { Claims } from '@rootline/attestation';
import { PkiError } from '@rootline/errors';
import type { GeneralName } from '@rootline/x509';

/** Each is unique in the inventory. */
export interface DeviceKeys {
  readonly serial: string | null;
  readonly ekHash: string | null;
  readonly diceRootId: string | null;
}

/** What an operator says of a device. */
export interface DeviceFacts extends DeviceKeys {
  readonly name: string | null;
  readonly names: readonly GeneralName[];
  readonly attributes: Readonly<Record<string, string>>;
  readonly format: string | null;
}

export interface Device extends DeviceFacts {
  readonly id: string;
  readonly position: number;
  readonly state: 'pending' | 'approved' | 'blocked';
  readonly isListed: boolean;
  readonly attestationType: string | null;
  readonly claims: Claims;
  readonly createdAt: Date;
  readonly seenAt: Date | null;
}

export const NO_FACTS: DeviceFacts = {
  serial: null,
  ekHash: null,
  diceRootId: null,
  name: null,
  names: [],
  attributes: {},
  format: null,
};

/** The format of a device that has only a token or its old certificate. */
export const UNATTESTED = 'none';

export function blocked({ id }: Pick<Device, 'id'>): PkiError {
  return new PkiError('DEVICE_BLOCKED', `the device ${id} is blocked`);
}
