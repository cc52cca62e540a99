import { PkiError } from '@rootline/errors';
import type { Layout } from '@rootline/store/backup';
import { z } from 'zod';

export const BACKUP_FORMAT = 1;
/** How far the clocks of the database, the services and the restore may differ. */
export const CLOCK_SKEW_MS = 5 * 60_000;

const name = z.string().regex(/^\w{1,63}$/);
const hex = z.string().regex(/^([\da-f]{2}){1,64}$/);

const Manifest = z.object({
  format: z.literal(BACKUP_FORMAT),
  takenAt: z.iso.datetime(),
  masterKey: z.object({ fingerprint: hex, secret: hex.optional() }),
  migrations: z.record(
    name,
    z.array(
      z.object({
        component: z.string().regex(/^[\w-]+$/),
        name: z.string().regex(/^[\w.]+$/),
        checksum: hex,
      }),
    ),
  ),
  tables: z.array(z.object({ schema: name, name, columns: z.array(name).min(1) })),
});

export type Manifest = Omit<z.infer<typeof Manifest>, keyof Layout> & Layout;

export function damaged(flaw: string): PkiError {
  return new PkiError('BACKUP_INVALID', `${flaw}; use another copy of it, or another backup`);
}

/** New trees are named, and CRLs numbered, by the time of the restore. An earlier one may have been used. */
export function assertTakenBefore({ takenAt }: Pick<Manifest, 'takenAt'>, now: Date): void {
  if (Date.parse(takenAt) <= now.getTime() + CLOCK_SKEW_MS) return;
  throw new PkiError(
    'LOG_CLOCK_BEHIND',
    `the backup was taken at ${takenAt}, and this machine's time is ${now.toISOString()}; correct the clock`,
  );
}

/** Its errors quote nothing, since it may hold the master key. */
export function parseManifest(bytes: Uint8Array): Manifest {
  let value: unknown;
  try {
    value = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw damaged("the backup's manifest is not JSON");
  }
  const format = z.object({ format: z.int() }).safeParse(value).data?.format ?? 0;
  if (format > BACKUP_FORMAT) {
    throw new PkiError(
      'BACKUP_TOO_NEW',
      `the backup was written by a newer Rootline: it has format version ${format}, and this one reads up to ${BACKUP_FORMAT}; run that version or a later one`,
    );
  }
  const { data } = Manifest.safeParse(value);
  if (!data) throw damaged("the backup's manifest is not Rootline's");
  return data;
}
