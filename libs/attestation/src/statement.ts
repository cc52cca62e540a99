import { cborArray, cborBytes, cborInt, type CborItem, cborText, readCbor } from '@rootline/codec';
import { type Certificate, parseCertificate } from '@rootline/x509';
import type { Attestation } from './attestation.ts';
import { membersOf } from './cbor.ts';
import { malformed, refusal, unlessRefused } from './refusals.ts';

export const MAX_OBJECT_BYTES = 256 * 1024;
const MAX_CERTIFICATES = 10;

/** The attestation certificate, and then what the sender offers as its chain. */
export type X5c = readonly [Certificate, ...Certificate[]];

/** What a format's own steps establish. */
export type Evidence = Omit<Attestation, 'fmt' | 'key'>;
export type KeyEvidence = Omit<Attestation, 'fmt'>;

export interface AttestationObject {
  readonly fmt: string;
  readonly attStmt: CborItem;
  readonly authData: CborItem | undefined;
}

export function readObject(item: CborItem): AttestationObject {
  const members = membersOf(item, 'the attestation object');
  const fmt = cborText(members.get('fmt'), 'fmt');
  // WebAuthn §8.1.
  if (!/^[!#-[\]-~]{1,32}$/.test(fmt)) throw malformed('fmt is not the name of a format');
  const attStmt = members.get('attStmt');
  if (!attStmt) throw malformed('the attestation object has no attStmt');
  return { fmt, attStmt, authData: members.get('authData') };
}

export function parseObject(bytes: Uint8Array): AttestationObject {
  if (bytes.length > MAX_OBJECT_BYTES)
    throw malformed(`the attestation object exceeds the limit of ${MAX_OBJECT_BYTES} bytes`);
  return readObject(readCbor(bytes));
}

/** The format that an object claims, if it can be read. */
export function formatOf(attObj: Uint8Array): string | undefined {
  return unlessRefused(() => parseObject(attObj).fmt);
}

/** The members of an `attStmt`. Nothing in it is verified. */
export class Statement {
  readonly #members: ReadonlyMap<string | number, CborItem>;

  constructor(item: CborItem) {
    this.#members = membersOf(item, 'attStmt');
    if (this.has('ecdaaKeyId'))
      throw refusal('ECDAA_UNSUPPORTED', 'the statement uses ECDAA, which WebAuthn has withdrawn');
  }

  get isEmpty(): boolean {
    return this.#members.size === 0;
  }

  has(name: string): boolean {
    return this.#members.has(name);
  }

  bytes(name: string): Uint8Array {
    return cborBytes(this.#members.get(name), name);
  }

  text(name: string): string {
    return cborText(this.#members.get(name), name);
  }

  alg(): number {
    return cborInt(this.#members.get('alg'), 'alg');
  }

  encodedX5c(): [Uint8Array, ...Uint8Array[]] {
    const items = cborArray(this.#members.get('x5c'), 'x5c');
    if (items.length > MAX_CERTIFICATES)
      throw malformed(`x5c exceeds the limit of ${MAX_CERTIFICATES} certificates`);
    const [leaf, ...rest] = items.map((item) => cborBytes(item, 'a certificate of x5c'));
    if (!leaf) throw malformed('x5c is empty');
    return [leaf, ...rest];
  }

  x5c(): X5c {
    const [leaf, ...rest] = this.encodedX5c();
    return [parseCertificate(leaf), ...rest.map(parseCertificate)];
  }
}
