import { stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { toHex } from '@rootline/codec';
import { schemaDefinitionOf, setUpProcess } from '@rootline/host';
import { findGeneratedMasterKey, masterKeyFingerprintIn } from '@rootline/signing/backup';
import { takeSnapshot } from '@rootline/store/backup';
import { misuse, type OutputFlags } from '../actions.ts';
import { printable, printMessage, printResult, shortTime } from '../output.ts';
import { ALL_SERVICES, loadServices } from '../services.ts';
import { sealArchive } from './archive.ts';
import { reachDatabase } from './existing-database.ts';
import { untilInterrupted } from './interruption.ts';
import { type EncryptionFlags, encrypterOf } from './keys.ts';
import { BACKUP_FORMAT, type Manifest } from './manifest.ts';
import { assertAbsent, blameFile, writeNewFile } from './new-file.ts';

type Flags = OutputFlags & EncryptionFlags & { out: string; withoutMasterKey?: boolean };

/** Undefined for standard output. */
async function fileOf({ out, json }: Flags): Promise<string | undefined> {
  if (out === '-') {
    if (json || process.stdout.isTTY)
      throw misuse('--out - needs standard output to itself; redirect it, without --json');
    return undefined;
  }
  const isDirectory = out.endsWith('/') || (await stat(out).catch(() => undefined))?.isDirectory();
  const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
  const file = resolve(isDirectory ? join(out, `rootline-${time}.age`) : out);
  await assertAbsent(file);
  return file;
}

export async function backup(flags: Flags): Promise<void> {
  const { config, logger, signal } = setUpProcess({ ...flags });
  const file = await fileOf(flags);
  const encrypter = await encrypterOf(flags);
  const schemas = (await loadServices(ALL_SERVICES)).map(schemaDefinitionOf);

  await using database = await reachDatabase(config, logger);
  await using snapshot = await takeSnapshot(database.url, schemas);
  const fingerprint = await masterKeyFingerprintIn(snapshot);
  const secret = flags.withoutMasterKey
    ? undefined
    : await findGeneratedMasterKey(config, logger, fingerprint);
  const manifest: Manifest = {
    format: BACKUP_FORMAT,
    takenAt: snapshot.takenAt.toISOString(),
    masterKey: { fingerprint, secret: secret && toHex(secret) },
    migrations: snapshot.migrations,
    tables: snapshot.tables.map(({ schema, name, columns }) => ({ schema, name, columns })),
  };
  const tables = snapshot.tables.map((table) => ({ table, data: snapshot.read(table) }));
  const content = untilInterrupted(await sealArchive(encrypter, manifest, tables), signal);

  const masterKey = secret
    ? 'It holds the master key.'
    : 'It does not hold the master key: a restore needs the one that is in use now.';
  const { takenAt } = manifest;
  if (file === undefined) {
    await pipeline(content, process.stdout, { end: false }).catch((error: unknown) => {
      throw blameFile('standard output', error);
    });
    printMessage(`The backup is of ${shortTime(takenAt)}. ${masterKey}`);
    return;
  }
  const bytes = await writeNewFile(file, content);
  const text = `Wrote ${printable(file)}, as of ${shortTime(takenAt)}. ${masterKey}`;
  printResult(flags.json, { file, bytes, takenAt, hasMasterKey: secret !== undefined }, text);
}
