import { setImmediate } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { type Device, NO_FACTS } from '../devices/device.ts';
import type { NewDevice } from '../devices/devices.ts';
import { newId } from '../ids.ts';
import type { DeviceRow } from './device-file.ts';

export interface Plan {
  readonly added: NewDevice[];
  readonly updated: NewDevice[];
  /** The entries that the rows stand for. */
  readonly matched: Device[];
  readonly problems: { line: number; message: string }[];
}

const KEYS = ['serial', 'ekHash', 'diceRootId'] as const;
/** Rows between which other requests get their turn. */
const SLICE = 2000;
const NOUNS = { serial: 'serial', ekHash: 'EK hash', diceRootId: 'DICE root', format: 'format' };

/** An import adds to an entry, and never changes what it is known by: that would hand its identity to other hardware. */
function conflictOf(row: DeviceRow, device: Device): string | undefined {
  const field = ([...KEYS, 'format'] as const).find(
    (one) => row[one] !== null && device[one] !== null && row[one] !== device[one],
  );
  return field && `it matches the device ${device.id}, which has another ${NOUNS[field]}`;
}

function merged(row: DeviceRow, device: NewDevice): NewDevice {
  const isListed = device.state !== 'blocked';
  return {
    ...device,
    ...{
      serial: row.serial,
      ekHash: row.ekHash ?? device.ekHash,
      diceRootId: row.diceRootId ?? device.diceRootId,
    },
    ...{
      name: row.name ?? device.name,
      format: row.format ?? device.format,
      attributes: { ...device.attributes, ...row.attributes },
    },
    ...{ isListed, state: isListed ? 'approved' : 'blocked' },
  };
}

/** `known` has every entry that shares a key with one of the rows. */
export async function planImport(rows: readonly DeviceRow[], known: readonly Device[]): Promise<Plan> {
  const byKey = new Map<string, Device>();
  for (const [at, device] of known.entries()) {
    if (at % SLICE === 0) await setImmediate();
    for (const key of KEYS) if (device[key] !== null) byKey.set(`${key} ${device[key]}`, device);
  }
  const lineOf = new Map<Device, number>();
  const plan: Plan = { added: [], updated: [], matched: [], problems: [] };
  for (const [at, row] of rows.entries()) {
    if (at % SLICE === 0) await setImmediate();
    const [device, other] = new Set(
      KEYS.flatMap((key) => (row[key] === null ? [] : (byKey.get(`${key} ${row[key]}`) ?? []))),
    );
    if (!device) {
      plan.added.push(merged(row, { ...NO_FACTS, id: newId(), state: 'approved', isListed: true }));
      continue;
    }
    const earlier = lineOf.get(device);
    const message = other
      ? `it matches both the devices ${device.id} and ${other.id}`
      : earlier === undefined
        ? conflictOf(row, device)
        : `it matches the same device as line ${earlier}`;
    if (message) plan.problems.push({ line: row.line, message });
    lineOf.set(device, row.line);
    plan.matched.push(device);
    const next = merged(row, device);
    if (!isDeepStrictEqual(next, device)) plan.updated.push(next);
  }
  return plan;
}
