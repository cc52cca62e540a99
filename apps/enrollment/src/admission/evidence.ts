import type { AttestationType, Claims } from '@rootline/attestation';
import { PkiError } from '@rootline/errors';
import { type DeviceName, quoteName } from '@rootline/x509';
import { blocked, type Device, type DeviceKeys, UNATTESTED } from '../devices/device.ts';

/** What a device has proved. */
export interface Evidence {
  readonly format: string;
  readonly attestationType: AttestationType;
  /** At most one. A device with none is known only by its ticket or its certificate. */
  readonly keys: Partial<DeviceKeys>;
  readonly identifiers: readonly DeviceName[];
  readonly claims: Claims;
  /** No vendor vouches for it, so only an operator can. */
  readonly needsListing: boolean;
}

export const NO_EVIDENCE: Evidence = {
  format: UNATTESTED,
  attestationType: 'none',
  keys: {},
  identifiers: [],
  claims: {},
  needsListing: true,
};

const isByKey = ({ keys }: Evidence): boolean => Boolean(keys.ekHash ?? keys.diceRootId);

export function describe({ keys: { serial, ekHash, diceRootId } }: Evidence): string {
  if (ekHash) return `the TPM with the EK hash ${ekHash}`;
  if (diceRootId) return `the device with the DICE root ${diceRootId}`;
  return serial ? `the device ${quoteName(serial)}` : 'the device';
}

/** Serials are unique only per vendor, so each is held to one format. A key speaks for itself. */
export function assertIsDevice(evidence: Evidence, device: Device): void {
  if (device.state === 'blocked') throw blocked(device);
  const mismatch = (flaw: string): PkiError =>
    new PkiError('DEVICE_MISMATCH', `the inventory's device ${device.id} ${flaw}`);
  const { format, keys } = evidence;
  if (isByKey(evidence)) {
    if (keys.ekHash ? keys.ekHash !== device.ekHash : keys.diceRootId !== device.diceRootId)
      throw mismatch('has another key');
    return;
  }
  if (device.ekHash ?? device.diceRootId) throw mismatch('is known by its key, which this does not prove');
  const expected = device.format ?? format;
  if (expected !== format) throw mismatch(`enrolls in the format ${expected}, and not ${format}`);
  if (format !== UNATTESTED && device.serial !== null && device.serial !== keys.serial)
    throw mismatch('has another serial than the attested one');
}

/** Step 3 of the draft. An operator who has registered a key has also tied the entry's id and serial to it. */
export function assertAttests(evidence: Evidence, device: Device | undefined, ordered: DeviceName): void {
  const listed = device && isByKey(evidence) ? [device.id, device.serial] : [];
  if (ordered.type === 'permanent-identifier' && listed.includes(ordered.value)) return;
  if (evidence.identifiers.some(({ type, value }) => type === ordered.type && value === ordered.value))
    return;
  const attested = evidence.identifiers
    .filter(({ type }) => type === ordered.type)
    .map(({ value }) => quoteName(value));
  throw new PkiError(
    'DEVICE_IDENTIFIER_MISMATCH',
    `the statement attests ${attested.length > 0 ? attested.join(' and ') : `no ${ordered.type}`}, and not the order's identifier`,
  );
}
