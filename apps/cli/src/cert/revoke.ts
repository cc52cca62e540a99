import { describeMismatch, kindOfBlock, readBlocks, toPem } from '@rootline/codec';
import type { PublicKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';
import { orderChain, parseRequest, parseSerial, readCertificates, readRequest } from '@rootline/x509';
import { misuse } from '../actions.ts';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { readInput } from '../input/files.ts';
import { readKeys } from '../key/key-file.ts';
import { readPassphrase } from '../key/passphrase.ts';
import { count, printable, printResult } from '../output.ts';
import { awaiting } from '../progress.ts';
import { leafOf } from './leaf.ts';

interface Flags extends ServerFlags {
  readonly key?: string;
  readonly passphraseFile?: string;
  readonly owner?: string;
  readonly issuer?: string;
  readonly reason?: string;
}

/** A whole issuer may have a million certificates. */
const BULK_TIMEOUT_MS = 15 * 60_000;

/** Every key of a key file; of a chain, only the leaf's. */
export async function publicKeysIn(bytes: Uint8Array, passphrase?: string): Promise<PublicKey[]> {
  const blocks = readBlocks(bytes);
  const kinds = new Set(blocks.map(kindOfBlock));
  if (kinds.has('private key')) return (await readKeys(bytes, passphrase)).map(({ publicKey }) => publicKey);
  if (kinds.has('public key'))
    return blocks
      .filter((block) => kindOfBlock(block) === 'public key')
      .map(({ der }) => importPublicKey(der));
  const holder = kinds.has('certificate request')
    ? parseRequest(readRequest(bytes))
    : (kinds.has('certificate') || kinds.has('PKCS#7 bundle')) && leafOf(orderChain(readCertificates(bytes)));
  if (holder) return [holder.publicKey, ...(holder.altPublicKey ? [holder.altPublicKey] : [])];
  throw new PkiError(
    'KEY_FILE_INVALID',
    `${describeMismatch('public key', blocks)}; give a key, a certificate or a CSR`,
  );
}

async function revokeOne(flags: Flags, serial: string): Promise<void> {
  using client = await connect(flags);
  const result = await client.revokeCertificate(serial, { reason: flags.reason });
  const reason = result.certificate.revocationReason ?? 'unspecified';
  const text =
    result.revoked === 0
      ? `${serial} was revoked already (${reason}).`
      : `Revoked ${result.revoked === 1 ? serial : `${result.revoked} certificates with the key of ${serial}`} (${reason}).`;
  printResult(flags.json, result, printable(text));
}

async function selectorsOf({
  key,
  passphraseFile,
  owner,
  issuer,
}: Flags): Promise<Pick<Flags, 'key' | 'owner' | 'issuer'>[]> {
  if (key === undefined) return [{ owner, issuer }];
  const passphrase = await readPassphrase(passphraseFile);
  const keys = await readInput(key, (bytes) => publicKeysIn(bytes, passphrase));
  return keys.map(({ spki }) => ({ key: toPem('PUBLIC KEY', spki) }));
}

export async function revoke(flags: Flags, serial: string | undefined): Promise<void> {
  if ([serial, flags.key, flags.owner, flags.issuer].filter((one) => one !== undefined).length !== 1)
    throw misuse('it is not clear what to revoke; give exactly one of SERIAL, --key, --owner and --issuer');
  if (serial !== undefined) return revokeOne(flags, parseSerial(serial));

  const selectors = await selectorsOf(flags);
  using client = await connect(flags, BULK_TIMEOUT_MS);
  let revoked = 0;
  for (const selector of selectors)
    revoked += (await awaiting('Revoking', client.revokeInBulk({ ...selector, reason: flags.reason })))
      .revoked;
  printResult(flags.json, { revoked }, `Revoked ${count(revoked, 'certificate')}.`);
}
