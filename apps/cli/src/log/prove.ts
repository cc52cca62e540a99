import { type Proof, proveCertificate, proveEvent } from '@rootline/audit';
import { orderChain } from '@rootline/x509';
import { misuse } from '../actions.ts';
import { leafOf } from '../cert/leaf.ts';
import { parseWholeNumber } from '../input/choices.ts';
import { readCertificateFiles } from '../input/files.ts';
import { printable, printablePem, printResult } from '../output.ts';
import { eventsTreeOf } from './events.ts';
import type { ReaderFlags } from './flags.ts';
import { keepingEvidence, progressPrinter } from './outcome.ts';
import { assertMayHoldProof, writeProof } from './proof-out.ts';
import { openSource } from './source.ts';
import { readTrust } from './trust.ts';

interface Flags extends ReaderFlags {
  readonly event?: string;
  readonly tree?: string;
  readonly witnessed?: boolean;
  readonly out?: string;
}

export async function prove(flags: Flags, file: string | undefined): Promise<void> {
  const { event, out } = flags;
  if ((file === undefined) === (event === undefined)) throw misuse('give either a certificate or --event');
  if (flags.tree !== undefined && event === undefined) throw misuse('--tree belongs to --event; give both');
  const subject =
    file === undefined
      ? parseWholeNumber('--event', event ?? '', 0, Number.MAX_SAFE_INTEGER)
      : leafOf(orderChain(await readCertificateFiles([file]))).der;
  if (out !== undefined) await assertMayHoldProof('--out', out);
  const trust = await readTrust(flags);
  using source = await openSource(flags, trust);
  const prover = { source, trust, isWitnessed: flags.witnessed, onProgress: progressPrinter() };
  const { head, index, text } = await keepingEvidence(source, flags, (): Promise<Proof> =>
    typeof subject === 'number'
      ? proveEvent(prover, eventsTreeOf(trust, flags.tree), subject)
      : proveCertificate(prover, subject),
  );
  if (out !== undefined) await writeProof(out, text);
  const { name } = head.tree;
  printResult(
    flags.json,
    { tree: name, index, size: head.size, tlogProof: text },
    out === undefined
      ? printablePem(text)
      : printable(`Wrote the proof of entry ${index} of ${name} to ${out}.`),
  );
}
