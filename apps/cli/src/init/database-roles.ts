import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { PkiError } from '@rootline/errors';
import { databaseUrlFile, readDatabaseUrl, schemaDefinitionOf, type ServiceDefinition } from '@rootline/host';
import { type Config, describeFileError, writeDurably } from '@rootline/platform';
import {
  currentDatabase,
  type Database,
  newPassword,
  passwordIn,
  type Role,
  roleName,
  urlAs,
} from '@rootline/store';

export interface RoleFile {
  readonly role: Role;
  readonly file: string;
  readonly written: boolean;
  readonly isRevoked: boolean;
}

/** Nothing of a file that is missing or damaged, or whose password someone has chosen. */
function heldIn(file: string): { url?: string; password?: string } {
  try {
    const url = readDatabaseUrl(file);
    return { url, password: /^[\da-f]{64}$/.exec(passwordIn(url))?.[0] };
  } catch {
    return {};
  }
}

async function write(file: string, url: string): Promise<void> {
  try {
    await mkdir(dirname(file), { recursive: true, mode: 0o700 });
    await writeDurably(file, `${url}\n`, { mode: 0o600 });
  } catch (error) {
    throw new PkiError(
      'DATA_DIR_UNWRITABLE',
      `${file} cannot be written (${describeFileError(error)}); let this user write there, or set ROOTLINE_IDENTITIES_DIR.`,
    );
  }
}

/** Writes the URL of a role for each service and for backups. A password is kept unless its owner is revoked. */
export async function writeRoleFiles(
  database: Database,
  config: Config & { databaseUrl: string },
  definitions: readonly ServiceDefinition[],
  revoked: readonly string[],
): Promise<RoleFile[]> {
  const databaseName = await currentDatabase(database);
  const services = definitions.map((definition) => ({
    owner: definition.name,
    schemas: [schemaDefinitionOf(definition).name],
    access: 'write' as const,
  }));
  const backup = {
    owner: 'backup',
    schemas: services.flatMap((one) => one.schemas),
    access: 'read',
  } as const;

  const files: RoleFile[] = [];
  for (const { owner, schemas, access } of [...services, backup]) {
    const file = databaseUrlFile(config, owner);
    const isRevoked = revoked.includes(owner);
    const held = isRevoked ? {} : heldIn(file);
    const password = held.password ?? newPassword();
    const name = roleName(databaseName, owner.replaceAll('-', '_'));
    const url = urlAs(config.databaseUrl, { user: name, password, database: databaseName });
    if (url !== held.url) await write(file, url);
    files.push({ role: { name, password, schemas, access }, file, written: url !== held.url, isRevoked });
  }
  return files;
}
