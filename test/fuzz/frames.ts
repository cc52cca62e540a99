// An inserted or deleted byte spoils every length around it. So an input may mark
// where a value opens and closes, and `withLengths` writes the lengths. Bytes without marks pass unchanged.
import {
  type CborItem,
  concatBytes,
  type DerElement,
  readCbor,
  readDer,
  Tag,
  v16,
  v24,
  writeElement,
} from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { attempt } from './target.ts';

const MARK = Buffer.from([0xf5, 0xa7]);
const [DER, CBOR_BYTES, BASE64URL, CLOSE, BER, VECTOR] = [1, 2, 3, 4, 5, 6];
const MAX_DEPTH = 64;

const WRITERS: Record<number, (content: Uint8Array) => Uint8Array> = {
  [DER]: (content) => writeElement(content[0] ?? 0, content.subarray(1)),
  // One bit away from DER, with a length that is longer than it need be.
  [BER]: (content) => concatBytes(Uint8Array.of(content[0] ?? 0, 0x83), v24(content.subarray(1))),
  [VECTOR]: (content) => v16(content.subarray(0, 0xffff)),
  [CBOR_BYTES]: encodeCbor,
  [BASE64URL]: (content) => Buffer.from(Buffer.from(content).toString('base64url')),
};

const frame = (kind: number, ...content: Uint8Array[]) =>
  concatBytes(MARK, Uint8Array.of(kind), ...content, MARK, Uint8Array.of(CLOSE));

export function withLengths(input: Buffer): Uint8Array {
  let at = 0;
  function read(depth: number): Uint8Array {
    const parts: Uint8Array[] = [];
    while (at < input.length) {
      const found = input.indexOf(MARK, at);
      const mark = found < 0 ? input.length : found;
      const kind = input[mark + MARK.length] ?? 0;
      const write = depth < MAX_DEPTH ? WRITERS[kind] : undefined;
      const isMark = write !== undefined || (kind === CLOSE && depth > 0);
      parts.push(input.subarray(at, isMark ? mark : mark + 1));
      at = isMark ? mark + MARK.length + 1 : mark + 1;
      if (write) parts.push(write(read(depth + 1)));
      else if (isMark) break;
    }
    return concatBytes(...parts);
  }
  return read(0);
}

/** The start and end of the first whole frame from `from` on. */
export function frameAfter(input: Buffer, from: number): [number, number] | undefined {
  let [start, depth] = [0, 0];
  for (let at = input.indexOf(MARK, from); at >= 0; at = input.indexOf(MARK, at + 1)) {
    if (input[at + MARK.length] !== CLOSE) start = depth++ === 0 ? at : start;
    else if (depth > 0 && --depth === 0) return [start, at + MARK.length + 1];
  }
  return undefined;
}

function framedDer({ tag, content, children }: DerElement): Uint8Array {
  const inner =
    tag === Tag.octetString ? [framed(content)] : children.length > 0 ? children.map(framedDer) : [content];
  return frame(DER, Uint8Array.of(tag), ...inner);
}

function framedCbor({ type, raw, content, children }: CborItem): Uint8Array {
  if (type === 'bytes') return frame(CBOR_BYTES, framed(content));
  if (children.length === 0) return raw;
  return concatBytes(raw.subarray(0, raw.length - content.length), ...children.map(framedCbor));
}

/** DER or CBOR with marks in place of its lengths, also where one lies within the other. */
export function framed(bytes: Uint8Array): Uint8Array {
  const der = attempt(() => readDer(bytes));
  const cbor = der ? undefined : attempt(() => readCbor(bytes));
  return der ? framedDer(der) : cbor ? framedCbor(cbor) : bytes;
}

/** Bytes behind a length of 16 bits, as in TLS and TPM structures. */
export const framedVector = (...content: Uint8Array[]) => frame(VECTOR, ...content);

/** A text whose runs of base64url after `before` are laid open, so that the fuzzer changes what they encode. */
export function framedBase64Url(text: string, before: RegExp): Uint8Array {
  const pieces = text.split(new RegExp(`(?<=${before.source})([\\w-]+)`));
  return concatBytes(
    ...pieces.map((piece, at) =>
      at % 2 ? frame(BASE64URL, Buffer.from(piece, 'base64url')) : Buffer.from(piece),
    ),
  );
}
