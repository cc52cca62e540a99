import { hasKind, PkiError } from '@rootline/errors';

export type MisbehaviourKind =
  | 'checkpoint-invalid'
  | 'split-view'
  | 'rollback'
  | 'tile-invalid'
  | 'entry-altered'
  | 'entry-invalid'
  | 'issuer-invalid'
  | 'chain-invalid'
  | 'sct-invalid'
  | 'freeze-broken'
  | 'freeze-unlogged'
  | 'crl-invalid'
  | 'certificate-unlogged'
  | 'revocation-unlogged'
  | 'revocation-unpublished';

const MEANINGS = {
  signed: "The installation's own signatures in the evidence prove this to anyone who has trust.json.",
  absence:
    'The signatures in the evidence are sound, but seeing that an entry is absent takes reading the whole of these trees.',
  served:
    'No signature proves this: it is what this source served, and a mirror, a cache or the network may be at fault.',
};

/** Bytes are written in base64. */
export interface Evidence {
  readonly kind: MisbehaviourKind;
  readonly basis: keyof typeof MEANINGS;
  readonly tree?: string;
  /** Signed notes, each verified. */
  readonly checkpoints?: readonly string[];
  /** Proves that the larger checkpoint has `root`, and not the smaller one's, at the smaller one's size. */
  readonly consistency?: { readonly root: Uint8Array; readonly proof: readonly Uint8Array[] };
  /** `.tlog-proof` files whose `extra` is an entry's whole record. */
  readonly entries?: readonly string[];
  /** By path, as served. */
  readonly files?: Readonly<Record<string, Uint8Array>>;
}

export class Misbehaviour extends PkiError {
  readonly evidence: Evidence;

  constructor(message: string, evidence: Evidence) {
    super('LOG_MISBEHAVING', message);
    this.evidence = evidence;
  }

  get meaning(): string {
    return MEANINGS[this.evidence.basis];
  }

  /** The evidence file. */
  format(source: string, foundAt: Date): string {
    const { message, meaning, evidence } = this;
    const file = { version: 1, foundAt, source, message, meaning, ...evidence };
    // `this`, since a Buffer has been through its toJSON by now.
    function withBase64(this: Record<string, unknown>, key: string, value: unknown): unknown {
      const original = this[key];
      return original instanceof Uint8Array ? original.toBase64() : value;
    }
    return `${JSON.stringify(file, withBase64, 2)}\n`;
  }
}

/** Runs a parser or a verifier on what was served, and turns its refusal into `blame`'s error. */
export function blaming<Value>(check: () => Value, blame: (flaw: string) => Error): Value {
  try {
    return check();
  } catch (error) {
    throw hasKind(error, 'invalid') ? blame(error.message) : error;
  }
}
