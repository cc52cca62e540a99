import { ask, type Exchange, overGrpc, overSocket } from '@rootline/dice-node/client';
import type { DiceRequest, DiceResponse } from '@rootline/dice';
import { PkiError } from '@rootline/errors';
import { misuse } from '../actions.ts';
import { certificatesToPem, readCertificateFiles } from '../input/files.ts';
import type { NodeFlags } from './flags.ts';

export async function connectNode(flags: NodeFlags): Promise<Exchange & Disposable> {
  const { socket, address, caFile, clientCert, clientKey } = flags;
  if (address === undefined) {
    if ((caFile ?? clientCert ?? clientKey) !== undefined)
      throw misuse('--ca-file, --client-cert and --client-key are for --address; give it too');
    const path = socket ?? process.env.ROOTLINE_DICE_SOCKET;
    if (!path) throw misuse('no DICE node is named; give --socket or --address, or set ROOTLINE_DICE_SOCKET');
    return Object.assign(overSocket(path), { [Symbol.dispose]: () => undefined });
  }
  if (socket !== undefined) throw misuse('--socket and --address both name a node; give one');
  if (!/^(\[[\da-f:.]+\]|[\w.-]+):\d{1,5}$/i.test(address))
    throw misuse('--address takes HOST:PORT, such as device.example.com:9444');
  const { callerOf } = await import('../connection/connect.ts');
  const { clientCertificate } = await callerOf(flags);
  if (caFile === undefined || !clientCertificate)
    throw misuse('--address needs --ca-file, --client-cert and --client-key; give all three');
  return overGrpc({
    address,
    roots: certificatesToPem(await readCertificateFiles([caFile])),
    ...clientCertificate,
  });
}

export async function askFor<Part extends keyof DiceResponse>(
  node: Exchange,
  part: Part,
  request: DiceRequest,
): Promise<NonNullable<DiceResponse[Part]>> {
  const answer = (await ask(node, request))[part];
  if (!answer)
    throw new PkiError('UNAVAILABLE', `the DICE node's answer has no ${part}; check that it is a DICE node`);
  return answer;
}
