import { codeOf, hasKind, messageOf } from '@rootline/errors';
import { acceptCosignatures, parseCheckpoint, parseWitnessSize } from '@rootline/tlog';
import type { SignedHead } from './cosignatures.ts';
import type { Answer, RemoteWitness } from './remote-witness.ts';

const DEADLINE_MS = 5000;
const MAX_REQUESTS = 3;

export interface Failure {
  readonly outcome: 'unreachable' | 'refused' | 'invalid' | 'ahead' | 'forked';
  /** Never the witness's own words. */
  readonly reason: string;
  /** What the witness says it has cosigned, if that is more than it was sent. */
  readonly witnessSize?: number;
}

export type Result = { readonly outcome: 'cosigned'; readonly lines: string } | Failure;

const REFUSALS: Partial<Record<number, string>> = {
  403: "it does not accept the tree's keys; give its operator the current trust.json",
  404: 'it does not know the tree; check its URL, and give its operator the current trust.json',
};

/** Asks for one cosignature, starting from `oldSize`. It rejects only if `prove` does. */
export async function requestCosignature(
  witness: RemoteWitness,
  { checkpoint, size }: SignedHead,
  oldSize: number,
  prove: (oldSize: number) => Promise<Uint8Array[]>,
): Promise<Result> {
  let deadline: AbortSignal | undefined;
  for (let sent = 0; sent < MAX_REQUESTS; sent++) {
    const proof = oldSize === 0 || oldSize === size ? [] : await prove(oldSize);
    deadline ??= AbortSignal.timeout(DEADLINE_MS);
    let answer: Answer;
    try {
      answer = await witness.send({ oldSize, proof, checkpoint }, deadline);
    } catch (error) {
      const cause = deadline.aborted ? `no answer in ${DEADLINE_MS} ms` : messageOf(error) || codeOf(error);
      return { outcome: 'unreachable', reason: `${cause ?? 'failed'}; check its url and caFile` };
    }
    const { status, body } = answer;
    if (status === 200) return accept(witness, checkpoint, body);

    const witnessSize = status === 409 ? parseWitnessSize(body) : undefined;
    // Version 1.0.0 of the protocol answers 409 to another root of the same size.
    const isOtherRoot = status === 409 && oldSize === size && (witnessSize ?? size) === size;
    if (status === 422 || isOtherRoot)
      return {
        outcome: 'forked',
        reason: `size ${size} does not extend what it cosigned at size ${oldSize}`,
      };
    if (witnessSize === undefined)
      return { outcome: 'refused', reason: REFUSALS[status] ?? `it answered ${status}; check its url` };
    if (witnessSize > size)
      return { outcome: 'ahead', witnessSize, reason: `it has cosigned size ${witnessSize}, above ${size}` };
    oldSize = witnessSize;
  }
  return { outcome: 'refused', reason: `it answered 409 ${MAX_REQUESTS} times` };
}

function accept({ verifiers }: RemoteWitness, checkpoint: string, answer: string): Result {
  const { text } = parseCheckpoint(checkpoint);
  try {
    return { outcome: 'cosigned', lines: acceptCosignatures(text, answer, verifiers, Date.now()) };
  } catch (error) {
    if (!hasKind(error, 'invalid')) throw error;
    return { outcome: 'invalid', reason: `${error.message}; check its verifierKeys and its clock` };
  }
}
