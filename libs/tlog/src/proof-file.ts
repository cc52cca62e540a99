// Offline inclusion proofs: c2sp.org/tlog-proof.
import { decodeText, TlsReader, toBase64, u64 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { parseBase64 } from './base64.ts';
import { entryLeafHash } from './entry.ts';
import { HASH_LENGTH } from './hashing.ts';
import { isCount } from './tree-shape.ts';

export interface ProofFile {
  /** What is needed to rebuild the leaf: a certificate's entry time, or an event's whole entry. Unauthenticated. */
  readonly extra: Uint8Array | undefined;
  readonly index: number;
  /** From the leaf upwards. */
  readonly hashes: readonly Uint8Array[];
  readonly checkpoint: string;
}

const HEADER = 'c2sp.org/tlog-proof@v1';
const MAX_HASHES = 63;

const malformed = (flaw: string): PkiError => new PkiError('PROOF_FILE_MALFORMED', `the proof ${flaw}`);

export function formatProofFile({ extra, index, hashes, checkpoint }: ProofFile): string {
  const lines = [
    HEADER,
    ...(extra ? [`extra ${toBase64(extra)}`] : []),
    `index ${index}`,
    ...hashes.map(toBase64),
  ];
  return `${lines.join('\n')}\n\n${checkpoint}`;
}

/** Takes the file however an editor has saved it. Nothing in the result is verified. */
export function parseProofFile(file: Uint8Array): ProofFile {
  // No line of a proof or of our checkpoints begins or ends with a space.
  const lines = decodeText(file)
    .split('\n')
    .map((line) => line.trim());
  const start = lines.indexOf(HEADER);
  if (start < 0) throw malformed(`lacks its first line, ${HEADER}`);
  const end = lines.indexOf('', start);
  const last = lines.findLastIndex((line) => line.startsWith('— '));
  if (end < 0 || last < end) throw malformed('lacks a signed checkpoint; if it was edited, save it as UTF-8');

  const fields = lines.slice(start + 1, end);
  const encoded = fields[0]?.startsWith('extra ') ? fields.shift()?.slice('extra '.length) : undefined;
  const extra = encoded === undefined ? undefined : parseBase64(encoded);
  if (encoded !== undefined && !extra) throw malformed('has an "extra" line that is not base64');
  const index = Number(/^index (0|[1-9]\d*)$/.exec(fields.shift() ?? '')?.[1]);
  if (!isCount(index)) throw malformed('lacks its "index" line');
  if (fields.length > MAX_HASHES) throw malformed(`has more than ${MAX_HASHES} hashes`);
  const hashes = fields.map((line) => {
    const hash = parseBase64(line);
    if (hash?.length !== HASH_LENGTH)
      throw malformed(`has a hash that is not ${HASH_LENGTH} bytes in base64`);
    return hash;
  });
  return { extra, index, hashes, checkpoint: `${lines.slice(end + 1, last + 1).join('\n')}\n` };
}

/** The `extra` of a certificate's proof: its entry's time, which the leaf hash covers. */
export function certificateProofExtra(timestamp: number): Uint8Array {
  return u64(timestamp);
}

/** The leaf hash that `proof` must lead from, if it is about this certificate. */
export function certificateLeafHash(certificate: Uint8Array, { extra, index }: ProofFile): Uint8Array {
  if (extra?.length !== 8) throw malformed('is not for a certificate');
  return entryLeafHash({ type: 'certificate', certificate, index, timestamp: new TlsReader(extra).u64() });
}
