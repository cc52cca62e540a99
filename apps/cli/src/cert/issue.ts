import type { Certificate, RootlineClient } from '@rootline/client';
import { toPem } from '@rootline/codec';
import { parseRequest, parseSerial, readRequest } from '@rootline/x509';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { readInput } from '../input/files.ts';
import { durationText } from '../input/times.ts';
import { assertMayHoldProof, writeProof } from '../log/proof-out.ts';
import { printablePem, printMessage, printResult } from '../output.ts';

interface Flags extends ServerFlags {
  readonly csr?: string;
  readonly lifetime?: string;
  readonly idempotencyKey?: string;
  readonly proofOut?: string;
}

/** Only the request leaves this machine, never a private key that was given with it or in its place. */
function readCsr(file: string): Promise<string> {
  return readInput(file, (bytes) => toPem('CERTIFICATE REQUEST', parseRequest(readRequest(bytes)).der));
}

/** The chain is printed first, so that a proof that cannot be written loses nothing. */
async function deliver(
  flags: Flags,
  obtain: (client: RootlineClient) => Promise<Certificate>,
): Promise<void> {
  const { json, proofOut } = flags;
  if (proofOut !== undefined) await assertMayHoldProof('--proof-out', proofOut);
  using client = await connect(flags);
  const issued = await obtain(client);
  printResult(json, issued, [issued.certificate, ...issued.chain].map(printablePem).join('\n'));
  if (proofOut !== undefined) await writeProof(proofOut, issued.tlogProof);
}

export async function issue(flags: Flags & { csr: string; profile?: string }): Promise<void> {
  const { profile, idempotencyKey } = flags;
  const lifetime = durationText('--lifetime', flags.lifetime);
  const csr = await readCsr(flags.csr);
  await deliver(flags, (client) => client.issueCertificate({ csr, profile, lifetime }, { idempotencyKey }));
}

export async function renew(flags: Flags, text: string): Promise<void> {
  const { idempotencyKey } = flags;
  const serial = parseSerial(text);
  const lifetime = durationText('--lifetime', flags.lifetime);
  const csr = flags.csr === undefined ? undefined : await readCsr(flags.csr);
  await deliver(flags, (client) => client.renewCertificate(serial, { csr, lifetime }, { idempotencyKey }));
}

export async function get(flags: Flags, text: string): Promise<void> {
  const serial = parseSerial(text);
  await deliver(flags, async (client) => {
    const found = await client.getCertificate(serial);
    if (found.status !== 'valid' && !flags.json) printMessage(`The certificate is ${found.status}.`);
    return found;
  });
}
