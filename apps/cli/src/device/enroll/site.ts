import { join, resolve } from 'node:path';
import { type CheckedChain, type DeviceAnswer, orderDeviceCertificate } from '@rootline/acme-client';
import { type ClientOptions, DeviceClient } from '@rootline/client';
import { parseServerUrl } from '@rootline/client/server-url';
import type { Signer } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import type { Certificate } from '@rootline/x509';
import { openAccount } from '../../acme/kept-account.ts';
import { enrol } from '../../acme/register.ts';
import type { AccountWishes } from '../../acme/registration.ts';
import type { ServerAddress } from '../../acme/server.ts';
import type { Workspace } from '../../acme/workspace.ts';
import { misuse } from '../../actions.ts';
import { dataDirectoryOf } from '../../connection/server.ts';
import { certificatesToPem, readCertificateFiles } from '../../input/files.ts';
import { readEndpoints } from '../../installation/endpoints.ts';
import type { EnrollFlags } from './command.ts';

export interface Address extends ServerAddress {
  readonly enrollment: string;
}

/** The locked state, and the server. */
export interface Site extends Workspace {
  readonly server: Address;
  readonly roots: readonly Certificate[];
  readonly wishes: AccountWishes;
}

async function localAddress(flags: EnrollFlags): Promise<Address> {
  const path = await dataDirectoryOf(flags);
  const { acme, enrollment } = (await readEndpoints(path)) ?? {};
  if (acme !== undefined && enrollment !== undefined)
    return { enrollment, directory: acme, root: join(path, 'root.pem'), chainRoots: join(path, 'roots.pem') };
  throw new PkiError(
    'UNAVAILABLE',
    `${path} has no readable endpoints.json; on a device, give --url and --root`,
  );
}

export async function locate(flags: EnrollFlags): Promise<Address> {
  const { directory, root } = flags;
  if (root === '-') throw misuse('--root is read again at each renewal; name a file');
  const url = flags.url === undefined ? undefined : parseServerUrl(flags.url);
  return {
    ...(url === undefined
      ? await localAddress(flags)
      : { enrollment: url, directory: `${url}/acme/directory` }),
    ...(directory !== undefined && { directory: parseServerUrl(directory) }),
    ...(root !== undefined && { root: resolve(root) }),
  };
}

export async function connectTo(
  { server, signal }: Site,
  caller: Pick<ClientOptions, 'token' | 'clientCertificate'> = {},
): Promise<DeviceClient> {
  const roots =
    server.root === undefined ? undefined : certificatesToPem(await readCertificateFiles([server.root]));
  return new DeviceClient({ ...caller, url: server.enrollment, roots, signal });
}

export async function orderAttested(
  site: Site,
  id: string,
  signer: Signer,
  answer: DeviceAnswer,
): Promise<CheckedChain> {
  const { state, session, server, roots, wishes } = site;
  const { directory, root, chainRoots } = server;
  // Each time, since a device's account is worth nothing: one that the server has lost is made anew.
  await enrol({ ...site, server: { directory, root, chainRoots } }, wishes);
  const identifier = { type: 'permanent-identifier', value: id } as const;
  return orderDeviceCertificate(session, await openAccount(state, session), {
    identifier,
    answer,
    signer,
    roots,
  });
}
