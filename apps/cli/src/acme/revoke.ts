import { revokeCertificate } from '@rootline/acme-client';
import { bytesEqual, toHex } from '@rootline/codec';
import { isComposite, type PrivateKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import {
  type Certificate,
  orderChain,
  readCertificates,
  REVOCATION_REASONS,
  type RevocationReason,
} from '@rootline/x509';
import { misuse } from '../actions.ts';
import { leafOf } from '../cert/leaf.ts';
import { parseChoice } from '../input/choices.ts';
import { readInput } from '../input/files.ts';
import { keyOf } from '../key/key-file.ts';
import { printMessage, printResult } from '../output.ts';
import { readPlainKeys } from './account-key.ts';
import type { AcmeFlags } from './flags.ts';
import { openAccount, readKeptAccount } from './kept-account.ts';
import { findCertificate, keptLabels, readCertificate, updateRecord } from './kept-certificates.ts';
import { withRemedy } from './remedies.ts';
import { isSameServer, locateServer, openSession } from './server.ts';
import { State } from './state.ts';
import { inWorkspace } from './workspace.ts';

interface Flags extends AcmeFlags {
  readonly cert?: string;
  readonly key?: string;
  readonly byKey?: boolean;
  readonly reason?: string;
}

const REASONS = Object.keys(REVOCATION_REASONS) as RevocationReason[];

const readLeaf = (file: string): Promise<Certificate> =>
  readInput(file, (bytes) => leafOf(orderChain(readCertificates(bytes))));

async function readOwnKey(
  file: string | undefined,
  { publicKey }: Certificate,
): Promise<{ key: PrivateKey }> {
  if (file === undefined)
    throw misuse('no key is kept for that certificate; give --key in place of --by-key');
  if (isComposite(publicKey.algorithm))
    throw new PkiError(
      'JWS_ALGORITHM_UNSUPPORTED',
      'a composite key cannot sign an ACME request; revoke by the account',
    );
  return {
    key: await readInput(file, async (bytes) =>
      keyOf(publicKey, await readPlainKeys(bytes), 'the certificate'),
    ),
  };
}

function printRevocation({ json }: Flags, leaf: Certificate, revoked: boolean): void {
  const serial = toHex(leaf.serial);
  printResult(json, { serial, revoked }, revoked ? `Revoked ${serial}.` : `${serial} was revoked already.`);
}

async function markRevoked(state: State, { der }: Certificate): Promise<void> {
  for (const label of await keptLabels(state)) {
    // Damage elsewhere is for `list` and `renew` to report.
    const kept = await findCertificate(state, label).catch(() => undefined);
    if (!kept || !bytesEqual(kept.leaf.der, der)) continue;
    await updateRecord(state, kept, { revoked: true });
    printMessage(
      `The next renewal replaces it. To prevent that, delete ${state.file('certificates', label)}.`,
    );
  }
}

/** Whether the state has an account with the server that the flags mean. */
async function isOwnServer(flags: Flags): Promise<boolean> {
  const state = await State.openIfPresent(flags.stateDir);
  const kept = state && (await readKeptAccount(state));
  return kept !== undefined && isSameServer((await locateServer(flags, kept)).directory, kept.directory);
}

export async function revoke(flags: Flags, label: string | undefined): Promise<void> {
  const { cert, key, byKey } = flags;
  if ((label === undefined) === (cert === undefined))
    throw misuse('it is not clear what to revoke; give either a label or --cert');
  const reason = flags.reason === undefined ? undefined : parseChoice('--reason', flags.reason, REASONS);

  if (cert !== undefined && key !== undefined && !(await isOwnServer(flags))) {
    const leaf = await readLeaf(cert);
    const sender = await readOwnKey(key, leaf);
    using session = await openSession(await locateServer(flags, undefined));
    const revoked = await revokeCertificate(session, sender, leaf, reason).catch((error: unknown) => {
      throw withRemedy(error);
    });
    printRevocation(flags, leaf, revoked);
    return;
  }
  await inWorkspace(flags, { create: false }, async ({ state, session }) => {
    const kept = label === undefined ? undefined : await readCertificate(state, label);
    const leaf = kept?.leaf ?? (await readLeaf(cert as string));
    const sender =
      byKey || key !== undefined
        ? await readOwnKey(key ?? kept?.keyFile, leaf)
        : await openAccount(state, session);
    printRevocation(flags, leaf, await revokeCertificate(session, sender, leaf, reason));
    await markRevoked(state, leaf);
  });
}
