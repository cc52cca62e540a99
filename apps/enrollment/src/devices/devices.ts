import { PkiError } from '@rootline/errors';
import { isUniqueViolation, type Queryable } from '@rootline/store';
import type { Device, DeviceFacts, DeviceKeys } from './device.ts';

export type NewDevice = DeviceFacts & Pick<Device, 'id' | 'state' | 'isListed'>;

export interface DeviceQuery {
  readonly state?: Device['state'] | undefined;
  readonly serial?: string | undefined;
  readonly search?: string | undefined;
  readonly after: number;
  readonly limit: number;
}

const COLUMNS = `id, position, state, is_listed AS "isListed", serial, ek_hash AS "ekHash", dice_root_id AS "diceRootId", name,
  names, attributes, format, attestation_type AS "attestationType", claims, created_at AS "createdAt", seen_at AS "seenAt"`;

const GIVEN = `json_to_recordset($1) AS given (
  id text, state text, "isListed" boolean, serial text, "ekHash" text, "diceRootId" text, name text, names jsonb, attributes jsonb, format text
)`;

function asConflict(error: unknown): never {
  if (!isUniqueViolation(error)) throw error;
  throw new PkiError('DEVICE_EXISTS', 'another device has this serial, EK hash or DICE root');
}

/** The `devices` table, through the database or one of its transactions. */
export class Devices {
  readonly #database: Queryable;

  constructor(database: Queryable) {
    this.#database = database;
  }

  async get(id: string): Promise<Device> {
    return found(await this.#select('id = $1', [id]));
  }

  /** Nobody else can change it until the transaction ends. */
  async lock(id: string): Promise<Device> {
    return found(await this.#select('id = $1 FOR NO KEY UPDATE', [id]));
  }

  /** Those that have any of these keys. They are locked, if this is a transaction that asks for it. */
  matching(keys: readonly Partial<DeviceKeys>[], { lock = false } = {}): Promise<Device[]> {
    const values = (['serial', 'ekHash', 'diceRootId'] as const).map((key) =>
      keys.flatMap((one) => one[key] ?? []),
    );
    return this.#select(
      `serial = ANY($1) OR ek_hash = ANY($2) OR dice_root_id = ANY($3) ${lock ? 'FOR UPDATE' : ''}`,
      values,
    );
  }

  list({ state, serial, search, after, limit }: DeviceQuery): Promise<Device[]> {
    return this.#select(
      `position > $1 AND ($2::text IS NULL OR state = $2) AND ($3::text IS NULL OR serial = $3)
       AND ($4::text IS NULL OR strpos(lower(concat_ws(chr(10), id, serial, name)), lower($4)) > 0)
       ORDER BY position LIMIT $5`,
      [after, state, serial, search, limit],
    );
  }

  async add(devices: readonly NewDevice[]): Promise<void> {
    await this.#database
      .query(
        `INSERT INTO enrollment.devices (id, state, is_listed, serial, ek_hash, dice_root_id, name, names, attributes, format)
         SELECT * FROM ${GIVEN}`,
        [JSON.stringify(devices)],
      )
      .catch(asConflict);
  }

  /** For devices that this transaction has locked. */
  async replace(devices: readonly NewDevice[]): Promise<void> {
    await this.#database
      .query(
        `UPDATE enrollment.devices SET (state, is_listed, serial, ek_hash, dice_root_id, name, names, attributes, format) =
           (given.state, "isListed", given.serial, "ekHash", "diceRootId", given.name, given.names, given.attributes, given.format)
         FROM ${GIVEN} WHERE devices.id = given.id`,
        [JSON.stringify(devices)],
      )
      .catch(asConflict);
  }

  async recordEvidence(
    id: string,
    { attestationType, claims }: Pick<Device, 'attestationType' | 'claims'>,
  ): Promise<Device> {
    return found(
      await this.#database.query<Device>(
        `UPDATE enrollment.devices SET attestation_type = $2, claims = $3, seen_at = now() WHERE id = $1 RETURNING ${COLUMNS}`,
        [id, attestationType, JSON.stringify(claims)],
      ),
    );
  }

  async countPending(): Promise<number> {
    const [row] = await this.#database.query<{ count: number }>(
      `SELECT count(*) FROM enrollment.devices WHERE state = 'pending'`,
    );
    return row?.count ?? 0;
  }

  #select(condition: string, values: unknown[]): Promise<Device[]> {
    return this.#database.query<Device>(
      `SELECT ${COLUMNS} FROM enrollment.devices WHERE ${condition}`,
      values,
    );
  }
}

function found([device]: readonly Device[]): Device {
  if (!device) throw new PkiError('DEVICE_NOT_FOUND', 'no device has this id');
  return device;
}
