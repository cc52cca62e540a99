import { codeOf, PkiError } from '@rootline/errors';
import type { Transaction } from '@rootline/store';
import type { DeviceName } from '@rootline/x509';
import { isAllowed } from '../authorizers/decision.ts';
import { type Device, NO_FACTS } from '../devices/device.ts';
import { Devices, type NewDevice } from '../devices/devices.ts';
import { newId } from '../ids.ts';
import type { Registrar } from '../registrar.ts';
import { assertAttests, assertIsDevice, describe, type Evidence } from './evidence.ts';
import { assertRules } from './rules.ts';

export interface Application {
  readonly evidence: Evidence;
  /** The entry that its ticket or certificate names. Without it, the evidence's key finds one. */
  readonly deviceId?: string | null | undefined;
  readonly ordered?: DeviceName | undefined;
  /** An operator vouches for it, with a ticket or in person. */
  readonly isInvited?: boolean;
  /** For a new entry. */
  readonly name?: string;
  /** Commits with the admission, which it undoes by rejecting. */
  readonly alongside?: (transaction: Transaction, device: Device) => Promise<void>;
}

// Anyone can make up a DICE root or an EK.
const MAX_PENDING = 10_000;

/** The one way by which evidence becomes an approved device: rules, inventory, authorizers. */
export async function admit(registrar: Registrar, application: Application): Promise<Device> {
  const { evidence } = application;
  const outcomes = registrar.context.metrics.counter(
    'device_admissions_total',
    'Verified evidence, by what came of it.',
    ['format', 'outcome'],
  );
  try {
    assertRules(registrar.context.config.deviceRules, evidence.format, evidence.claims);
    const device = await decide(registrar, application).catch((error: unknown) => {
      // Another request has added the device since it was looked for.
      if (codeOf(error) === 'DEVICE_EXISTS' && !application.deviceId) return decide(registrar, application);
      throw error;
    });
    outcomes.inc({ format: evidence.format, outcome: 'admitted' });
    return device;
  } catch (error) {
    outcomes.inc({ format: evidence.format, outcome: error instanceof PkiError ? error.code : 'INTERNAL' });
    throw error;
  }
}

async function decide(registrar: Registrar, application: Application): Promise<Device> {
  const { context, devices, authorizers } = registrar;
  const { evidence, deviceId, ordered, isInvited = false } = application;
  const { format, attestationType, identifiers, claims, keys } = evidence;
  const [known] = deviceId ? [await devices.get(deviceId)] : await devices.matching([keys]);
  if (ordered) assertAttests(evidence, known, ordered);
  if (known) assertIsDevice(evidence, known);

  const entry = { id: known?.id ?? newId(), isListed: isInvited || (known?.isListed ?? false) };
  const serial = keys.serial ?? known?.serial ?? null;
  const candidate = {
    format,
    attestationType,
    serial,
    identifiers,
    claims,
    device: known || isInvited ? entry : null,
  };
  const isAdmitted =
    (entry.isListed || !evidence.needsListing) && (await isAllowed(authorizers, candidate, context.logger));
  const mayWait = known?.state === 'pending' || context.config.deviceUnknown === 'pending';
  if (!isAdmitted && entry.isListed)
    throw new PkiError(
      'DEVICE_UNKNOWN',
      `no authorizer knows ${describe(evidence)}, and the inventory is not one of them`,
    );
  if (!isAdmitted && !mayWait) throw unknownDevice(evidence);
  if (!isAdmitted && !known && (await devices.countPending()) >= MAX_PENDING)
    throw new PkiError(
      'DEVICE_UNKNOWN',
      `${describe(evidence)} is not known, and ${MAX_PENDING} devices already wait for approval`,
    );

  const device = await context.database.transaction(async (transaction) => {
    const saved = await save(new Devices(transaction), application, {
      id: entry.id,
      isNew: !known,
      isAdmitted,
    });
    if (isAdmitted) await application.alongside?.(transaction, saved);
    return saved;
  });
  if (isAdmitted) return device;
  throw new PkiError(
    'DEVICE_PENDING',
    `${describe(evidence)} waits for approval as ${device.id}; try again once it is approved`,
  );
}

export function unknownDevice(evidence: Evidence, why = ''): PkiError {
  return new PkiError(
    'DEVICE_UNKNOWN',
    `no authorizer knows ${describe(evidence)}${why}; add it to the inventory`,
  );
}

async function save(
  devices: Devices,
  { evidence, isInvited = false, name }: Application,
  { id, isNew, isAdmitted }: { id: string; isNew: boolean; isAdmitted: boolean },
): Promise<Device> {
  const current = isNew ? undefined : await devices.lock(id);
  // An operator may have acted while the authorizers were asked.
  if (current) assertIsDevice(evidence, current);
  const isListed = isInvited || (current?.isListed ?? false);
  const device: NewDevice = {
    ...(current ?? { ...NO_FACTS, name: name ?? null }),
    ...evidence.keys,
    ...{ id, isListed, format: evidence.format, state: isAdmitted || isListed ? 'approved' : 'pending' },
  };
  await (current ? devices.replace([device]) : devices.add([device]));
  return devices.recordEvidence(id, evidence);
}
