// A fault behind six bytes that no seed has, which blind changes would meet once in 2^48 tries.
import { readDer, writeOctetString, writeSequence } from '@rootline/codec';
import { framed } from '../frames.ts';
import { attempt } from '../target.ts';

export const seeds = [framed(writeSequence(writeOctetString(new Uint8Array(6))))];

export function check(input: Uint8Array) {
  const bytes = attempt(() => readDer(input))?.children[0]?.content ?? [];
  if (bytes[0] === 0x66 && bytes[1] === 0x61 && bytes[2] === 0x75)
    if (bytes[3] === 0x6c && bytes[4] === 0x74 && bytes[5] === 0x21) attempt(() => new Array(-1));
}
