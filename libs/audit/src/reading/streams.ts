// On web streams, so that a browser can read the log with the same code.
import { bytesEqual, concatBytes } from '@rootline/codec';
import { messageOf } from '@rootline/errors';

/** Undefined once the stream has passed `maxBytes`; the rest is then not read. */
export async function readAtMost(
  stream: ReadableStream<Uint8Array>,
  maxBytes: number,
): Promise<Uint8Array | undefined> {
  const reader = stream.getReader();
  const chunks: Uint8Array[] = [];
  for (let length = 0; length <= maxBytes;) {
    const { value } = await reader.read();
    if (!value) return concatBytes(...chunks);
    chunks.push(value);
    length += value.length;
  }
  await reader.cancel();
  return undefined;
}

/** Some mirrors keep tiles of entries compressed and do not say so. No record begins like gzip. */
export async function unzipped(
  bytes: Uint8Array,
  maxBytes: number,
  blame: (flaw: string) => Error,
): Promise<Uint8Array> {
  if (!bytesEqual(bytes.subarray(0, 3), Uint8Array.of(0x1f, 0x8b, 8))) return bytes;
  const stream = new Blob([bytes.slice()]).stream().pipeThrough(new DecompressionStream('gzip'));
  const plain = await readAtMost(stream, maxBytes).catch((error: unknown) => {
    throw blame(`it cannot be decompressed (${messageOf(error) || 'it is damaged'})`);
  });
  if (!plain) throw blame(`it has over ${maxBytes} bytes once it is decompressed`);
  return plain;
}
