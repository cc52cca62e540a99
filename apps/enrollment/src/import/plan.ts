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
export function planImport(rows: readonly DeviceRow[], known: readonly Device[]): Plan {
  const byKey = new Map(
    known.flatMap((device) =>
      KEYS.flatMap((key) => (device[key] === null ? [] : [[`${key} ${device[key]}`, device] as const])),
    ),
  );
  const lineOf = new Map<Device, number>();
  const plan: Plan = { added: [], updated: [], matched: [], problems: [] };
  for (const row of rows) {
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
