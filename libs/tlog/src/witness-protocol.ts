// The messages of c2sp.org/tlog-witness.
import { toBase64, toHex, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { parseBase64 } from './base64.ts';
import { HASH_LENGTH } from './hashing.ts';
import { isCount } from './tree-shape.ts';

/** Of a 409's body. */
export const WITNESS_SIZE_TYPE = 'text/x.tlog.size';

const MAX_PROOF_HASHES = 63;

export interface AddCheckpoint {
  readonly oldSize: number;
  readonly proof: readonly Uint8Array[];
  readonly checkpoint: string;
}

const malformed = (flaw: string): PkiError => new PkiError('REQUEST_INVALID', `the request ${flaw}`);

export function formatAddCheckpoint({ oldSize, proof, checkpoint }: AddCheckpoint): string {
  return `${[`old ${oldSize}`, ...proof.map(toBase64)].join('\n')}\n\n${checkpoint}`;
}

/** Nothing in the result is verified. */
export function parseAddCheckpoint(body: string): AddCheckpoint {
  const end = body.indexOf('\n\n');
  if (end < 0) throw malformed('lacks the empty line before its checkpoint');
  const [first = '', ...lines] = body.slice(0, end).split('\n', MAX_PROOF_HASHES + 2);
  const oldSize = first.startsWith('old ') ? parseWitnessSize(`${first.slice('old '.length)}\n`) : undefined;
  if (oldSize === undefined) throw malformed('must begin with "old <size>"');
  if (lines.length > MAX_PROOF_HASHES) throw malformed(`has more than ${MAX_PROOF_HASHES} hashes`);
  const proof = lines.map((line) => {
    const hash = parseBase64(line);
    if (hash?.length === HASH_LENGTH) return hash;
    throw malformed(`has a proof line that is not ${HASH_LENGTH} bytes in base64`);
  });
  return { oldSize, proof, checkpoint: body.slice(end + 2) };
}

/** Reads a 409's body. */
export function parseWitnessSize(body: string): number | undefined {
  const size = Number(/^(0|[1-9]\d*)\n$/.exec(body)?.[1]);
  return isCount(size) ? size : undefined;
}

/** Names a log in a witness's paths. */
export function originHash(origin: string): string {
  return toHex(sha256(utf8(origin)));
}
