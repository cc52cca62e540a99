import { dirname } from 'node:path';
import type { Issuer, RootlineClient } from '@rootline/client';
import { blocksOfKind, readBlocks, utf8 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { describeFileError, flush } from '@rootline/platform/files';
import { type Certificate, quoteName, readCertificates } from '@rootline/x509';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { readInput } from '../input/files.ts';
import { encodeKeys, keyFileExists, writeKeyFile } from '../key/key-file.ts';
import { readNewPassphrase, readPassphrase } from '../key/passphrase.ts';
import { printMessage } from '../output.ts';
import { caKeysIn, readCaKeys } from './ca-keys.ts';
import { printIssuer } from './list.ts';

type Custody = Pick<RootlineClient, 'listIssuers' | 'exportRootKeys' | 'takeRootOffline'>;

async function findRoot(client: Custody, given: string): Promise<{ name: string; certificate: Certificate }> {
  const roots = (await client.listIssuers()).items.filter(({ role }) => role === 'root');
  const root =
    roots.find(({ name }) => name === given) ??
    roots.find(({ hierarchy, state }) => hierarchy === given && state === 'active');
  const [certificate] = root?.certificate ? readCertificates(utf8(root.certificate)) : [];
  if (root && certificate) return { name: root.name, certificate };
  throw new PkiError(
    'ISSUER_NOT_FOUND',
    `${quoteName(given)} is neither a root of this server nor a hierarchy with one; see \`rootline issuer list\``,
  );
}

async function assertHoldsKeys(file: string, passphrase: string, root: Certificate): Promise<void> {
  await readInput(file, async (bytes) => {
    await caKeysIn(bytes, passphrase, root);
    if (blocksOfKind(readBlocks(bytes), 'private key').some(({ label }) => label !== 'ENCRYPTED PRIVATE KEY'))
      throw new PkiError('KEY_FILE_INVALID', 'it holds a key that is not encrypted');
  }).catch((error: unknown) => {
    if (!(error instanceof PkiError)) throw error;
    const cause = error.message.replace(/;[^;]*$/, '');
    throw new PkiError(
      error.code,
      `${cause}; no key was destroyed, so check the passphrase or choose another --out`,
    );
  });
}

/** The run that wrote the file may have been cut short before it reached the disk. */
async function assertOnDisk(file: string): Promise<void> {
  try {
    for (const path of [file, dirname(file)]) await flush(path);
  } catch (error) {
    throw new PkiError(
      'FILE_UNWRITABLE',
      `cannot flush ${file} to a disk (${describeFileError(error)}); choose another --out`,
    );
  }
}

/** The server's keys go only once the file, as it is on the disk, has been shown to hold them. Safe to repeat. */
export async function moveKeysToFile(
  client: Custody,
  root: string,
  file: string,
  passphrase: string,
): Promise<Issuer> {
  const isRepeat = await keyFileExists(file);
  const { name, certificate } = await findRoot(client, root);
  if (isRepeat) await assertOnDisk(file);
  else await writeKeyFile(file, (await client.exportRootKeys(name, { passphrase })).keys);
  await assertHoldsKeys(file, passphrase, certificate);
  return client.takeRootOffline(name);
}

export async function offline(
  flags: ServerFlags & { out: string; passphraseFile: string },
  root: string,
): Promise<void> {
  const passphrase = await readNewPassphrase(flags.passphraseFile);
  using client = await connect(flags);
  printIssuer(flags, await moveKeysToFile(client, root, flags.out, passphrase));
  if (!flags.json)
    printMessage(`The server no longer has these keys; keep copies of ${flags.out} and its passphrase.`);
}

export async function online(
  flags: ServerFlags & { key: string; passphraseFile?: string },
  root: string,
): Promise<void> {
  const passphrase = await readPassphrase(flags.passphraseFile);
  using client = await connect(flags);
  const { name, certificate } = await findRoot(client, root);
  const keys = await encodeKeys(await readCaKeys(flags.key, passphrase, certificate));
  printIssuer(flags, await client.bringRootOnline(name, { keys }));
}
