import { parseProofFile, type Trust, verifyCertificateProof } from '@rootline/tlog';
import type { Certificate } from '@rootline/x509';
import { readInput } from '../input/files.ts';
import type { WitnessFlags } from '../log/flags.ts';
import { readWitnesses } from '../log/trust.ts';
import { printable, shortTime } from '../output.ts';

export interface Logged {
  readonly tree: string;
  readonly index: number;
  readonly loggedAt: Date;
  /** Of the proof's checkpoint. */
  readonly size: number;
  readonly witnesses: readonly string[];
}

export async function verifyProof(
  file: string,
  { der }: Certificate,
  trust: Trust,
  flags: WitnessFlags,
): Promise<Logged> {
  const policy = await readWitnesses(flags);
  const { tree, index, loggedAt, head, witnesses } = await readInput(file, (bytes) =>
    verifyCertificateProof(der, parseProofFile(bytes), trust, policy),
  );
  return { tree, index, loggedAt: new Date(loggedAt), size: head.size, witnesses };
}

export function formatLogged({ tree, index, loggedAt, witnesses }: Logged): string {
  const cosigned = witnesses.length > 0 ? `Cosigned by ${witnesses.join(', ')}.` : 'No witness was checked.';
  return printable(`It was logged at ${shortTime(loggedAt)}, as entry ${index} of ${tree}. ${cosigned}`);
}
